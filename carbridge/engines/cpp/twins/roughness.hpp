template <typename U, typename Weight>
auto twin_roughness(const U& field, const Indices& a, const Indices& b, const Weight& weights,
                    std::ostream*) {
  const Operand u(field), weight(weights);
  require_size(weight.size, a.size(), b.size());
  double total = 0;
  for (int e = 0; e < weight.size; ++e) {
    const int i = place(a[e], u.size), j = place(b[e], u.size);
    const double gap = u[i] - u[j], pull = weight[e] * gap;
    total += pull * gap;
    weight.slope[e] = gap * gap;
    u.slope[i] += 2 * pull;
    u.slope[j] -= 2 * pull;
  }
  return with_slopes<stan::return_type_t<U, Weight>>(total, u, weight);
}
