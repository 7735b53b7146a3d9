// A field that sums to zero.
vector intrinsic_field_jacobian(vector raw, vector prior_precision, vector information, vector residual) {
  vector[rows(residual)] u = deviations_jacobian(raw, prior_precision, information, residual);
  return u - sum(u) / rows(u);
}
