// car.proper. A pair's weight is C[i,j] / M[i]; the eigenvalues are those of M^(-1/2) C M^(1/2)
real car_proper_lpdf(vector x, array[] int first, array[] int second, vector weight,
                     vector M, vector eigenvalue, vector mu, real tau, real gamma) {
  vector[rows(x)] r = x - mu;
  real quadratic = within_areas(r, r, inv(M)) - 2 * gamma * across_edges(r, r, first, second, weight);
  return 0.5 * (rows(x) * log(tau) + sum(log1m(gamma * eigenvalue)) - tau * quadratic);
}
