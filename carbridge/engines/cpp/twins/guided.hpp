template <bool Jacobian, typename Raw, typename Precision, typename Estimate, typename Variance,
          typename Lp, typename Total>
auto twin_guided_jacobian(const Raw& raws, const Precision& precisions, const Estimate& estimates,
                          const Variance& variances, Lp&, Total& total, std::ostream*) {
  using Scalar = stan::return_type_t<Raw, Precision, Estimate, Variance>;
  const Operand raw(raws), precision(precisions), estimate(estimates), variance(variances);
  const int n = raw.size;
  require_size(n, precision.size, estimate.size, variance.size);
  double *information = scratch(n), *scale = scratch(n);
  double logs = 0, product = 1;  // so that most elements need no logarithm
  Eigen::Matrix<Scalar, -1, 1> effect(n);
  for (int i = 0; i < n; ++i) {
    information[i] = 1 / variance[i];
    scale[i] = 1 / std::sqrt(precision[i] + information[i]);
    effect[i] = scale[i] * (raw[i] + scale[i] * estimate[i] * information[i]);
    product *= scale[i];
    if (product > 1e140 || product < 1e-140) logs += std::log(std::exchange(product, 1));
  }
  const Scalar log_jacobian = logs + std::log(product);
  if constexpr (stan::is_var<Scalar>::value) {
    vari** results = scratch<vari*>(n);
    for (int i = 0; i < n; ++i) results[i] = effect[i].vi_;
    stan::math::reverse_pass_callback([=] {
      for (int i = 0; i < n; ++i) {
        const double slope = results[i]->adj_, square = scale[i] * scale[i];
        const double moved = scale[i] * raw[i] + 2 * square * estimate[i] * information[i];
        raw.slope[i] = slope * scale[i];
        estimate.slope[i] = slope * square * information[i];
        precision.slope[i] = -0.5 * square * (slope * moved + log_jacobian.adj());
        variance.slope[i] =
            -(precision.slope[i] + slope * square * estimate[i]) * information[i] * information[i];
      }
      for (const Operand& each : {raw, precision, estimate, variance}) each.pass_back(1);
    });
  }
  if constexpr (Jacobian) total.add(log_jacobian);
  return effect;
}
