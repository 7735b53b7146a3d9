vector with_mean(vector u, vector weight, real weighted_mean) {
  return u + (weighted_mean - dot_product(weight, u) / sum(weight));
}
