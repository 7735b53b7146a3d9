// Stan's own product copies the matrix at every call. Data outlive the gradient, so they need not.
template <typename Basis, typename Modes>
auto twin_from_modes(const Basis& basis, const Modes& weights, std::ostream*) {
  using Column = Eigen::Map<Eigen::VectorXd>;
  if constexpr (std::is_same_v<Basis, Eigen::Map<Eigen::MatrixXd>> &&
                stan::is_var<stan::return_type_t<Modes>>::value) {
    const Operand modes(weights);
    require_size(modes.size, basis.cols());
    const int n = basis.rows();
    double* work = scratch(n);
    Column(work, n).noalias() = basis * Column(modes.value, modes.size);
    Eigen::Matrix<var, -1, 1> field(n);
    vari** results = scratch<vari*>(n);
    for (int i = 0; i < n; ++i) results[i] = (field[i] = work[i]).vi_;
    stan::math::reverse_pass_callback([=] {
      for (int i = 0; i < n; ++i) work[i] = results[i]->adj_;
      Column(modes.slope, modes.size).noalias() = basis.transpose() * Column(work, n);
      modes.pass_back(1);
    });
    return field;
  } else {
    return stan::math::multiply(basis, weights).eval();
  }
}
