// Factorises Q = diag(own) + the Laplacian of the weights. Removing an area multiplies the determinant by its pivot, the sum of its links, and joins each pair of its neighbours. Each column given makes one row, whose n pivots start at entry n + 1.
matrix eliminated(matrix weights, matrix own, matrix pull, array[] int origin, array[,] int removal, array[] int left, array[] int right) {
  int copies = cols(own);
{# Named, since the interpreter works an argument out again at each of its uses. #}
  matrix[copies, size(origin)] start = append_col(append_col(weights', own'), append_col(pull', rep_matrix([1, 0], copies)))[:, origin];
  return stepped(start, removal, left, right);
}
