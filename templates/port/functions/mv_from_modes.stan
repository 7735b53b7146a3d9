matrix mv_from_modes(matrix basis, matrix modes) {
  matrix[rows(modes), rows(basis)] field;
  for (d in 1:rows(modes)) {
    field[d] = from_modes(basis, modes[d]')';
  }
  return field;
}
