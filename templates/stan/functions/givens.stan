// The product G12 G13 ... G(p-1)p of rotations, each in the plane of two diseases.
matrix givens(vector angle, int p) {
  matrix[p, p] rotation = identity_matrix(p);
  int k = 1;
  for (i in 1:(p - 1)) {
    for (j in (i + 1):p) {
      matrix[2, 2] turn = [[cos(angle[k]), -sin(angle[k])], [sin(angle[k]), cos(angle[k])]];
      rotation[:, {i, j}] = rotation[:, {i, j}] * turn;
      k += 1;
    }
  }
  return rotation;
}
