// Turns standard normal values into normal fields, one a column, with precision Q = diag(own) + the Laplacian of the weights, and mean Q \ pull. Areas are drawn in the reverse order of their removal. The Jacobian is exact.
matrix given_data_jacobian(array[] vector raw, matrix weights, matrix own, matrix pull, array[] int origin, array[,] int removal, array[] int left, array[] int right, array[,] int substitution, array[] int place) {
  int n = rows(own);
  matrix[cols(own), size(origin)] value = eliminated(weights, own, pull, origin, removal, left, right);
  matrix[cols(own), n] root = sqrt(value[:, (n + 1):(2 * n)]);
  jacobian += -sum(log(root));
  value[:, 1:n] = stacked(raw) ./ root;
  return stepped(value, substitution, left, right)[:, place]';
}
