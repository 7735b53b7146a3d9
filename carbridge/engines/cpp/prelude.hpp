// Comes before every program, and is what the precompiled header holds.
//
// Stan's own base class compiles a program's density sixteen times, for every mix of scalar type,
// container, constants and Jacobian. A chain needs one. This stands in for that class.
#ifndef STAN_MODEL_MODEL_BASE_CRTP_HPP
#define STAN_MODEL_MODEL_BASE_CRTP_HPP

#include <stan/model/model_base.hpp>

#include <stdexcept>
#include <vector>

namespace stan::model {

template <typename Program>
class model_base_crtp : public model_base {
  using var = math::var;
  using Out = std::ostream*;
  using Ints = std::vector<int>;
  using Reals = std::vector<double>;
  using Vars = std::vector<var>;
  using Vector = Eigen::VectorXd;
  using VarVector = Eigen::Matrix<var, -1, 1>;

  const Program& program() const { return static_cast<const Program&>(*this); }
  [[noreturn]] static void absent() { throw std::logic_error("This density was not compiled."); }

 public:
  explicit model_base_crtp(size_t size) : model_base(size) {}

  var log_prob_propto_jacobian(VarVector& at, Out out) const override {
    return program().template log_prob<true, true>(at, out);
  }
  void write_array(rng_t& rng, Vector& at, Vector& values, bool transformed, bool generated,
                   Out out) const override {
    program().write_array(rng, at, values, transformed, generated, out);
  }

  // Stan's search for a starting point uses these. It asks only whether the density is finite.
  var log_prob_propto_jacobian(Vars& at, Ints&, Out out) const override {
    VarVector copy = Eigen::Map<VarVector>(at.data(), at.size());
    return log_prob_propto_jacobian(copy, out);
  }
  double log_prob_jacobian(Reals& at, Ints& ints, Out out) const override {
    math::nested_rev_autodiff scope;
    Vars copy(at.begin(), at.end());
    return log_prob_propto_jacobian(copy, ints, out).val();
  }
  void write_array(rng_t& rng, Reals& at, Ints&, Reals& values, bool transformed, bool generated,
                   Out out) const override {
    Vector copy = Eigen::Map<Vector>(at.data(), at.size()), written;
    write_array(rng, copy, written, transformed, generated, out);
    values.assign(written.data(), written.data() + written.size());
  }

  double log_prob(Vector&, Out) const override { absent(); }
  double log_prob(Reals&, Ints&, Out) const override { absent(); }
  var log_prob(VarVector&, Out) const override { absent(); }
  var log_prob(Vars&, Ints&, Out) const override { absent(); }
  double log_prob_jacobian(Vector&, Out) const override { absent(); }
  var log_prob_jacobian(VarVector&, Out) const override { absent(); }
  var log_prob_jacobian(Vars&, Ints&, Out) const override { absent(); }
  double log_prob_propto(Vector&, Out) const override { absent(); }
  double log_prob_propto(Reals&, Ints&, Out) const override { absent(); }
  var log_prob_propto(VarVector&, Out) const override { absent(); }
  var log_prob_propto(Vars&, Ints&, Out) const override { absent(); }
  double log_prob_propto_jacobian(Vector&, Out) const override { absent(); }
  double log_prob_propto_jacobian(Reals&, Ints&, Out) const override { absent(); }
};

}  // namespace stan::model

#include <stan/model/model_header.hpp>

#endif
