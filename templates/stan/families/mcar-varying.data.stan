// The terms that vary over the map: some covariates, then the intercept.
int<lower=2> n_terms;
matrix[n, n_terms] z;
matrix[n_coefs, n_terms] varies;  // 1 at each term's coefficient
