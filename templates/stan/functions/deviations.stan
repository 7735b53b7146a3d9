// Turns raw values into a field, up to a constant, given each area's prior precision tau * degree and a residual of known variance that the field should explain. Scaling each area by its rough posterior sd lets the sampler cope with small and large counts alike. The Jacobian is exact.
vector deviations_jacobian(vector raw, real tau, vector degree, vector residual, vector residual_var, real extra_var) {
  int n = rows(degree);
  vector[n] u = sum_to_zero_constrain(raw);
  vector[n] root;
  vector[n] share;
  for (i in 1:n) {
    real information = inv(residual_var[i] + extra_var);
    real precision = fma(tau, degree[i], information);
    root[i] = sqrt(precision);
    share[i] = information / precision;
    jacobian += -log(root[i]);
  }
  jacobian += log(sum(root));
  real centre = dot_product(share, residual) / sum(share);
  for (i in 1:n) {
    u[i] = fma(share[i], residual[i] - centre, u[i] / root[i]);
  }
  return u;
}
