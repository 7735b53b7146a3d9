// A field that sums to zero.
vector intrinsic_field_jacobian(vector raw, real tau, vector degree, vector residual, vector residual_var, real extra_var) {
  vector[rows(degree)] u = deviations_jacobian(raw, tau, degree, residual, residual_var, extra_var);
  return u - sum(u) / rows(u);
}
