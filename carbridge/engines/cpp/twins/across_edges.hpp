template <typename U, typename V, typename Weight>
auto twin_across_edges(const U& first, const V& second, const Indices& a, const Indices& b,
                       const Weight& weights, std::ostream*) {
  const Operand u(first), v(second), weight(weights);
  require_size(weight.size, a.size(), b.size());
  double total = 0;
  for (int e = 0; e < weight.size; ++e) {
    const int i = place(a[e], u.size), j = place(b[e], v.size);
    weight.slope[e] = u[i] * v[j];
    total += weight[e] * weight.slope[e];
    u.slope[i] += weight[e] * v[j];
    v.slope[j] += weight[e] * u[i];
  }
  return with_slopes<stan::return_type_t<U, V, Weight>>(total, u, v, weight);
}
