// mv.car, with a vector of areas for each disease
real mv_car_lpdf(array[] vector x, array[] int first, array[] int second, vector weight,
                 real power, matrix omega) {
  matrix[rows(weight), size(x)] gap;
  for (d in 1:size(x)) {
    gap[:, d] = x[d, first] - x[d, second];
  }
  return 0.5 * (power * log_determinant(omega)
                - sum(omega .* (gap' * diag_pre_multiply(weight, gap))));
}
