// Leroux's CAR, whose precision is ((1 - rho) * I + rho * (D - W)) / sd^2.
real leroux_lpdf(vector u, real sd, real rho, array[] int a, array[] int b, vector weight, vector degree, vector spectrum, vector multiplicity) {
  real log_det = dot_product(multiplicity, log1p(rho * (spectrum - 1))) - 2 * rows(u) * log(sd);
  real roughness = dot_product(degree, square(u)) - 2 * dot_product(weight .* u[a], u[b]);
  return 0.5 * (log_det - ((1 - rho) * dot_self(u) + rho * roughness) / square(sd));
}
