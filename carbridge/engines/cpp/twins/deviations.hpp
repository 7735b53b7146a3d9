struct Deviations {
  Operand raw, tau, degree, residual, residual_var, extra_var;
  int n = degree.size;
  double *unit = scratch(n), *information = scratch(n), *sd = scratch(n), *share = scratch(n);
  double *field = scratch(n), log_jacobian = 0, roots = 0, shares = 0, centre = 0;

  void forward() {
    require_size(n, raw.size + 1, residual.size, residual_var.size);
    to_zero_sum(raw.value, n, unit);
    double product = 1;  // so that most areas need no logarithm
    for (int i = 0; i < n; ++i) {
      information[i] = 1 / (residual_var[i] + extra_var[0]);
      const double root = std::sqrt(tau[0] * degree[i] + information[i]);
      sd[i] = 1 / root;
      share[i] = information[i] * sd[i] * sd[i];
      roots += root;
      shares += share[i];
      centre += share[i] * residual[i];
      product *= root;
      if (product > 1e140 || product < 1e-140) log_jacobian -= std::log(std::exchange(product, 1));
    }
    log_jacobian += std::log(roots) - std::log(product);
    centre /= shares;
    for (int i = 0; i < n; ++i) field[i] = share[i] * (residual[i] - centre) + unit[i] * sd[i];
  }

  void backward(vari* const* results, double jacobian_slope) const {
    double mean_slope = 0, tau_slope = 0, extra_slope = 0;
    for (int i = 0; i < n; ++i) mean_slope += results[i]->adj_ * share[i];
    mean_slope /= shares;
    const double inverse_roots = 1 / roots;
    double* unit_slope = scratch(n);
    for (int i = 0; i < n; ++i) {
      const double slope = results[i]->adj_, variance = sd[i] * sd[i];
      const double share_slope = (slope - mean_slope) * (residual[i] - centre);
      const double root_slope = jacobian_slope * (inverse_roots - sd[i]) - slope * unit[i] * variance;
      const double precision_slope = 0.5 * root_slope * sd[i] - share_slope * share[i] * variance;
      unit_slope[i] = slope * sd[i];
      residual.slope[i] = (slope - mean_slope) * share[i];
      degree.slope[i] = precision_slope * tau[0];
      tau_slope += precision_slope * degree[i];
      extra_slope += residual_var.slope[i] =
          -(share_slope * variance + precision_slope) * information[i] * information[i];
    }
    tau.slope[0] = tau_slope;
    extra_var.slope[0] = extra_slope;
    from_zero_sum(unit_slope, n, raw.slope);
    for (const Operand& each : {raw, tau, degree, residual, residual_var, extra_var})
      each.pass_back(1);
  }
};

template <bool Jacobian, typename Raw, typename Tau, typename Degree, typename Residual,
          typename Variance, typename Extra, typename Lp, typename Total>
auto twin_deviations_jacobian(const Raw& raw, const Tau& tau, const Degree& degree,
                              const Residual& residual, const Variance& residual_var,
                              const Extra& extra_var, Lp&, Total& total, std::ostream*) {
  using Scalar = stan::return_type_t<Raw, Tau, Degree, Residual, Variance, Extra>;
  Deviations made{Operand(raw),      Operand(tau),          Operand(degree),
                  Operand(residual), Operand(residual_var), Operand(extra_var)};
  return changed_variable<Scalar, Jacobian>(made, total);
}
