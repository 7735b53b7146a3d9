// Works through the steps of a sparse elimination, for each row at once. A step fills a run of entries from pairs of others: it adds to each a sum of `height` products, or with no height sets each to a quotient.
matrix stepped(matrix start, array[,] int step, array[] int left, array[] int right) {
  int copies = rows(start);
  matrix[copies, cols(start)] value = start;
  for (k in 1:size(step)) {
    int first = step[k, 1];
    int count = step[k, 2];
    int last = first + count - 1;
    int height = step[k, 4];
    int terms = count * max(height, 1);
    matrix[copies, terms] a = value[:, segment(left, step[k, 3], terms)];
    matrix[copies, terms] b = value[:, segment(right, step[k, 3], terms)];
    if (height == 0) {
      value[:, first:last] = a ./ b;
    } else {
      vector[copies * count] sums = rows_dot_product(to_matrix(a, copies * count, height), to_matrix(b, copies * count, height));
      value[:, first:last] = value[:, first:last] + to_matrix(sums, copies, count);
    }
  }
  return value;
}
