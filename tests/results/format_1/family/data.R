"p" <- 2
"n_coefs" <- 1
"n_specific" <- 1
"n" <- 7
"n_edges" <- 11
"edge_a" <- c(1, 1, 1, 2, 2, 2, 2, 3, 3, 4, 5)
"edge_b" <- c(2, 4, 5, 3, 4, 5, 6, 5, 6, 5, 6)
"weight" <- c(1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1)
"n_islands" <- 1
"island" <- c(7)
"n_mainlands" <- 1
"mainland" <- c(1, 1, 1, 1, 1, 1, 2)
"mainland_member" <- c(1, 2, 3, 4, 5, 6)
"first_member" <- c(1, 7)
"x" <- structure(c(0.2, 0.3, 0.5, 0.1, 0.4, 0.3, 0.2), .Dim = c(7, 1))
"x_mean" <- c(0.2857142857142857)
"applies" <- structure(c(1, 0), .Dim = c(1, 2))
"y" <- structure(c(12, 25, 41, 15, 33, 29, 8, 4, NA, 14, NA, 9, 11, 3), .Dim = c(7, 2))
"expected" <- structure(c(20.5, 24, 30.25, 18, 28, 21, 9.5, 6.1, NA, 9, 5.2, 8.4, 6.6, 2.9), .Dim = c(7, 2))
"n_cells" <- 12
"area" <- c(1, 1, 2, 3, 3, 4, 5, 5, 6, 6, 7, 7)
"disease" <- c(1, 2, 1, 1, 2, 1, 1, 2, 1, 2, 1, 2)
"n_censored" <- 1
"censored_area" <- c(4)
"censored_disease" <- c(2)
"at_most" <- c(4)
"is_above" <- c(0)
"zero_shared_field" <- c(0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0)
"zero_shared_field_island" <- c(0)
"zero_specific" <- structure(c(0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0), .Dim = c(11, 1))
"zero_specific_island" <- structure(c(0), .Dim = c(1, 1))
"shared_field_unit" <- c(NA, NA, NA, NA, 0, NA, NA)
"specific_unit" <- structure(c(NA, NA, NA, NA, 0, NA, NA), .Dim = c(7, 1))
