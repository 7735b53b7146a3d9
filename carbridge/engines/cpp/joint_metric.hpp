// Undoes strong correlations among a program's few smallest parameters, such as its coefficients.
#ifndef CARBRIDGE_JOINT_METRIC_HPP
#define CARBRIDGE_JOINT_METRIC_HPP

#include <stan/math/prim/fun/Eigen.hpp>

#include <vector>

namespace carbridge {

struct JointMetric {
  using Matrix = Eigen::MatrixXd;
  static constexpr size_t kMostCoordinates = 40;

  std::vector<int> coordinates;
  Matrix root = Matrix::Identity(coordinates.size(), coordinates.size());  // symmetric

  // Takes a column for each draw, with every coordinate already on its own scale. Finds the S with
  // S cov(gradients) S = cov(draws), which for a normal posterior is exactly its covariance.
  void update(const Matrix& draws, const Matrix& gradients) {
    root.setIdentity();
    if (root.rows() < 2 || draws.cols() < 3 * root.rows()) return;
    const auto square_root = [](double value) { return std::sqrt(value); };
    const Matrix steepness = function_of(scatter(gradients), square_root);
    const Matrix flatness = steepness.inverse();
    const Matrix middle = function_of(steepness * scatter(draws) * steepness, square_root);
    const Matrix found = function_of(flatness * middle * flatness, [](double variance) {
      return variance > 0.5 && variance < 2 ? 1 : std::sqrt(variance);  // that little is noise
    });
    if (found.allFinite() && found.inverse().allFinite()) root = found;
  }

 private:
  static Matrix scatter(const Matrix& columns) {
    const Matrix centred = columns.colwise() - columns.rowwise().mean();
    Matrix squares = centred * centred.transpose();
    squares.diagonal() *= 1 + 1e-6;
    return squares;
  }

  static Matrix function_of(const Matrix& symmetric, double (*function)(double)) {
    const Eigen::SelfAdjointEigenSolver<Matrix> parts(symmetric);
    const Matrix scaled = parts.eigenvectors() * parts.eigenvalues().unaryExpr(function).asDiagonal();
    return scaled * Matrix(parts.eigenvectors().transpose());
  }
};

}  // namespace carbridge

#endif
