// The bivariate CAR, whose precision is D x Lambda - W x (Lambda * A / 2).
real bcar_lpdf(matrix phi, matrix Lambda, matrix A, array[] int a, array[] int b, vector weight, vector degree, vector spectrum) {
  real log_det = rows(phi) * log_determinant(Lambda) + sum(log1p(determinant(A) / 4 * square(spectrum) - trace(A) / 2 * spectrum));
  real within = trace(Lambda * (phi' * diag_pre_multiply(degree, phi)));
  real between = trace(Lambda * A * (phi[a]' * diag_pre_multiply(weight, phi[b])));
  return 0.5 * (log_det - within + between);
}
