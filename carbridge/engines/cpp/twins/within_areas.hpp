template <typename U, typename V, typename Weight>
auto twin_within_areas(const U& first, const V& second, const Weight& weights, std::ostream*) {
  const Operand u(first), v(second), weight(weights);
  require_size(weight.size, u.size, v.size);
  double total = 0;
  for (int i = 0; i < weight.size; ++i) {
    weight.slope[i] = u[i] * v[i];
    total += weight[i] * weight.slope[i];
    u.slope[i] = weight[i] * v[i];
    v.slope[i] = weight[i] * u[i];
  }
  return with_slopes<stan::return_type_t<U, V, Weight>>(total, u, v, weight);
}
