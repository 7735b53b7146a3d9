// A field whose mean, which only the prior can tell from the intercept, is the first raw value.
vector proper_field_jacobian(vector raw, vector prior_precision, vector information, vector residual, real mean_precision) {
  vector[rows(raw)] u = deviations_jacobian(raw[2:], prior_precision, information, residual);
  jacobian += -0.5 * log(mean_precision);
  return u + (raw[1] / sqrt(mean_precision) - dot_product(prior_precision, u) / sum(prior_precision));
}
