// A field whose mean, which only the prior can tell from the intercept, is sampled on its own.
vector proper_field_jacobian(vector raw, real tau, vector degree, vector residual, vector residual_var, real extra_var, real mean_raw, real mean_precision) {
  jacobian += -0.5 * log(mean_precision);
  return with_mean(deviations_jacobian(raw, tau, degree, residual, residual_var, extra_var), degree, mean_raw / sqrt(mean_precision));
}
