// Turns raw values into a field, up to a constant. Each area is scaled by its rough posterior sd and drawn toward its residual, so that the sampler copes with small and large counts alike. This is a change of variables with its exact Jacobian.
vector deviations_jacobian(vector raw, vector prior_precision, vector information, vector residual) {
  vector[rows(residual)] precision = prior_precision + information;
  vector[rows(residual)] root = sqrt(precision);
  vector[rows(residual)] share = information ./ precision;
  jacobian += log(sum(root)) - sum(log(root));
  return sum_to_zero_constrain(raw) ./ root + share .* (residual - dot_product(share, residual) / sum(share));
}
