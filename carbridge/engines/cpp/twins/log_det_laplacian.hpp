// The slopes come from running the elimination backwards.
template <typename Weight>
auto twin_log_det_laplacian(const Weight& weights, const Indices& origin, const Indices& first,
                            const Indices& fill, std::ostream*) {
  const Operand weight(weights);
  const int links = origin.size(), pivots = first.size() - 1;
  std::vector<double> link(links), slope(links), pivot(pivots);
  for (int a = 0; a < links; ++a)
    if (place(origin[a], weight.size + 1) < weight.size) link[a] = weight[origin[a] - 1];
  double log_det = 0;
  int k = 0;
  for (int i = 0; i < pivots; ++i) {
    const int begin = place(first[i], links + 1), end = place(first[i + 1], links + 1);
    for (int a = begin; a < end; ++a) pivot[i] += link[a];
    log_det += std::log(pivot[i]);
    for (int a = begin; a < end; ++a) {
      const double share = link[a] / pivot[i];
      for (int b = a + 1; b < end; ++b) link[place(fill.at(k++), links)] += share * link[b];
    }
  }
  for (int i = pivots - 1; i >= 0; --i) {
    const int begin = first[i] - 1, end = first[i + 1] - 1;
    double pivot_slope = 1 / pivot[i];
    for (int a = end - 1; a >= begin; --a) {
      const double share = link[a] / pivot[i];
      double share_slope = 0;
      for (int b = end - 1; b > a; --b) {
        const double filled = slope[fill[--k] - 1];
        share_slope += filled * link[b];
        slope[b] += filled * share;
      }
      slope[a] += share_slope / pivot[i];
      pivot_slope -= share_slope * share / pivot[i];
    }
    for (int a = begin; a < end; ++a) slope[a] += pivot_slope;
  }
  for (int a = 0; a < links; ++a)
    if (origin[a] <= weight.size) weight.slope[origin[a] - 1] += slope[a];
  return with_slopes<stan::return_type_t<Weight>>(log_det, weight);
}
