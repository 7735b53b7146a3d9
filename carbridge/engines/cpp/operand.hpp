// What the twins share: their arguments as plain numbers, with a slope for each.
#ifndef CARBRIDGE_OPERAND_HPP
#define CARBRIDGE_OPERAND_HPP

#include <stan/math/rev.hpp>

#include <algorithm>
#include <vector>

namespace carbridge {

using stan::math::var;
using stan::math::vari;
using Indices = std::vector<int>;

// Lasts until the gradient is done.
template <typename T = double>
T* scratch(int size) {
  return stan::math::ChainableStack::instance_->memalloc_.alloc_array<T>(size);
}

struct Operand {
  int size;
  double* value;
  double* slope;
  vari** source = nullptr;  // none for data

  template <typename T>
  explicit Operand(const T& argument) {
    if constexpr (stan::is_eigen<T>::value) {
      const Eigen::Ref<const Eigen::Matrix<typename T::Scalar, -1, 1>> plain(argument);
      read(plain.data(), plain.size());
    } else {
      const stan::return_type_t<T> plain = argument;
      read(&plain, 1);
    }
  }

  double operator[](int i) const { return value[i]; }

  void pass_back(double adjoint) const {
    if (source)
      for (int i = 0; i < size; ++i) source[i]->adj_ += adjoint * slope[i];
  }

 private:
  void reserve(int count) {
    size = count;
    value = scratch(size);
    slope = scratch(size);
    std::fill_n(slope, size, 0.0);
  }
  void read(const double* from, int count) {
    reserve(count);
    std::copy_n(from, size, value);
  }
  void read(const var* from, int count) {
    reserve(count);
    source = scratch<vari*>(size);
    for (int i = 0; i < size; ++i) value[i] = (source[i] = from[i].vi_)->val_;
  }
};

// A number whose slopes the operands already hold.
template <typename Scalar, typename... Operands>
Scalar with_slopes(double value, Operands... operands) {
  if constexpr (stan::is_var<Scalar>::value) {
    return stan::math::make_callback_var(
        value, [operands...](auto& result) { (operands.pass_back(result.adj()), ...); });
  } else {
    return value;
  }
}

// The field that `made` builds in its forward pass. Its backward pass joins the gradient.
template <typename Scalar, bool Jacobian, typename Change, typename Total>
Eigen::Matrix<Scalar, -1, 1> changed_variable(Change& made, Total& total) {
  made.forward();
  Eigen::Matrix<Scalar, -1, 1> field(made.n);
  for (int i = 0; i < made.n; ++i) field[i] = made.field[i];
  const Scalar log_jacobian = made.log_jacobian;
  if constexpr (stan::is_var<Scalar>::value) {
    vari** results = scratch<vari*>(made.n);
    for (int i = 0; i < made.n; ++i) results[i] = field[i].vi_;
    stan::math::reverse_pass_callback([=] { made.backward(results, log_jacobian.adj()); });
  }
  if constexpr (Jacobian) total.add(log_jacobian);
  return field;
}

// From Stan's index to C++'s.
inline int place(int index, int size) {
  if (index < 1 || index > size) throw std::out_of_range("An index is out of range.");
  return index - 1;
}

template <typename... Sizes>
void require_size(long size, Sizes... others) {
  if (((static_cast<long>(others) != size) || ...)) throw std::invalid_argument("Sizes differ.");
}

}  // namespace carbridge

#endif
