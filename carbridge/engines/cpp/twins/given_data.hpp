// The slopes come from running both passes backwards. The lists are data, so they outlast this.
struct GivenData {
  Operand raw, tau, weight, extra, pull;
  const Indices &origin, &first, &fill, &removed, &far_end;
  int n = raw.size, links = origin.size(), fills = 0;
  double *link = zeros(links), *pivot = scratch(n);
  double *gathered = zeros(n + 1), *pulled = zeros(n + 1), *field = zeros(n + 1), log_jacobian = 0;

  static double* zeros(int size) { return std::fill_n(scratch(size), size, 0.0) - size; }
  int start(size_t i) const { return place(first.at(std::min(i, first.size() - 1)), links + 1); }

  void forward() {
    require_size(n, extra.size, pull.size, removed.size());
    require_size(links, far_end.size());
    for (int a = 0; a < links; ++a)
      if (place(origin[a], weight.size + 1) < weight.size) link[a] = tau[0] * weight[origin[a] - 1];
    std::copy_n(extra.value, n, gathered);
    std::copy_n(pull.value, n, pulled);
    for (int i = 0; i < n; ++i) {
      const int area = place(removed[i], n), begin = start(i), end = start(i + 1);
      pivot[i] = std::accumulate(link + begin, link + std::max(begin, end), gathered[area]);
      log_jacobian -= 0.5 * std::log(pivot[i]);
      for (int a = begin; a < end; ++a) {
        const double share = link[a] / pivot[i];
        gathered[place(far_end[a], n + 1)] += share * gathered[area];
        pulled[far_end[a] - 1] += share * pulled[area];
        for (int b = a + 1; b < end; ++b) link[place(fill.at(fills++), links)] += share * link[b];
      }
    }
    for (int i = n - 1; i >= 0; --i) {
      const int area = removed[i] - 1;
      double total = pulled[area];
      for (int a = start(i), end = start(i + 1); a < end; ++a)
        total += link[a] * field[far_end[a] - 1];
      field[area] = total / pivot[i] + raw[area] / std::sqrt(pivot[i]);
    }
  }

  void backward(vari* const* results, double jacobian_slope) const {
    std::vector<double> field_slope(n + 1), extra_slope(n + 1), pull_slope(n + 1);
    std::vector<double> link_slope(links), pivot_slope(n);
    for (int i = 0; i < n; ++i) {
      const int area = removed[i] - 1;
      const double slope = field_slope[area] + results[area]->adj_, sd = 1 / std::sqrt(pivot[i]);
      const double total_slope = pull_slope[area] = slope / pivot[i];
      raw.slope[area] = slope * sd;
      pivot_slope[i] =
          total_slope * (0.5 * raw[area] * sd - field[area]) - 0.5 * jacobian_slope / pivot[i];
      for (int a = start(i), end = start(i + 1); a < end; ++a) {
        link_slope[a] = total_slope * field[far_end[a] - 1];
        field_slope[far_end[a] - 1] += total_slope * link[a];
      }
    }
    for (int i = n - 1, k = fills; i >= 0; --i) {
      const int area = removed[i] - 1, begin = start(i), end = start(i + 1);
      const double inverse = 1 / pivot[i];
      for (int a = end - 1; a >= begin; --a) {
        const int other = far_end[a] - 1;
        const double share = link[a] * inverse;
        double share_slope = extra_slope[other] * gathered[area] + pull_slope[other] * pulled[area];
        extra_slope[area] += extra_slope[other] * share;
        pull_slope[area] += pull_slope[other] * share;
        for (int b = end - 1; b > a; --b) {
          const double filled = link_slope[fill[--k] - 1];
          share_slope += filled * link[b];
          link_slope[b] += filled * share;
        }
        link_slope[a] += share_slope * inverse;
        pivot_slope[i] -= share_slope * share * inverse;
      }
      extra_slope[area] += pivot_slope[i];
      for (int a = begin; a < end; ++a) link_slope[a] += pivot_slope[i];
    }
    double tau_slope = 0;
    for (int a = 0; a < links; ++a) {
      if (origin[a] > weight.size) continue;
      weight.slope[origin[a] - 1] += tau[0] * link_slope[a];
      tau_slope += weight[origin[a] - 1] * link_slope[a];
    }
    tau.slope[0] = tau_slope;
    std::copy_n(extra_slope.data(), n, extra.slope);
    std::copy_n(pull_slope.data(), n, pull.slope);
    for (const Operand& each : {raw, tau, weight, extra, pull}) each.pass_back(1);
  }
};

template <bool Jacobian, typename Raw, typename Tau, typename Weight, typename Extra, typename Pull,
          typename Lp, typename Total>
auto twin_given_data_jacobian(const Raw& raw, const Tau& tau, const Weight& weights,
                              const Extra& extra, const Pull& pull, const Indices& origin,
                              const Indices& first, const Indices& fill, const Indices& removed,
                              const Indices& far_end, Lp&, Total& total, std::ostream*) {
  using Scalar = stan::return_type_t<Raw, Tau, Weight, Extra, Pull>;
  GivenData made{Operand(raw), Operand(tau), Operand(weights), Operand(extra), Operand(pull),
                 origin,       first,        fill,             removed,        far_end};
  return changed_variable<Scalar, Jacobian>(made, total);
}
