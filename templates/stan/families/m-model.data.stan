int<lower=1> n_columns;  // of U
