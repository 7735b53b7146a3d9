// The log determinant of diag(own) + the Laplacian of the weights, summed over their columns.
real log_det_laplacian(matrix weights, matrix own, array[] int origin, array[,] int removal, array[] int left, array[] int right) {
  int n = rows(own);
  return sum(log(eliminated(weights, own, rep_matrix(0, n, cols(own)), origin, removal, left, right)[:, (n + 1):(2 * n)]));
}
