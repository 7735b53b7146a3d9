{% set adaptive = options.field == "adaptive" %}
{% extends "stan/terms/_adaptive.stan" if adaptive else "stan/term.stan" %}

{# Intrinsic columns all have one law, so turning them changes nothing, and M can be triangular. #}
{% set dependence = {"leroux": "rho", "car": "alpha"}.get(options.field) %}

{% block data %}
int<lower=1> n_columns;  // of U
{% endblock %}

{% block parameters %}
{{ super() -}}
// M is sampled as what the data identify, Sigma = M' * M{{ ", and a rotation" if dependence }}.
vector<lower=0>[p] var_disease;  // the diagonal of Sigma
cholesky_factor_corr[p] corr_root;  // of the diseases in the order best_first
{% if dependence %}
matrix[p, p] unturned;  // its columns, made orthonormal, are the rotation
{% endif %}
{% endblock %}

{% block derived %}
{{ super() -}}
matrix[p, p] M;
{% endblock %}

{% block build %}
{
{% if adaptive %}
vector[n] learned_degree = root_c .* abs(neighbour_sums(around_weight, around, first_around, root_c)){{ " + is_island" if has_islands }};
{% endif %}
matrix[p, p] root = diag_pre_multiply(sqrt(var_disease[best_first]), corr_root);
{% if dependence %}
matrix[p, p] rotation = mdivide_left_tri_low(cholesky_decompose(crossprod(unturned)), unturned')';
M[:, best_first] = rotation * root';

// The columns' means, which only the prior can tell from the intercepts.
{% if dependence == "rho" %}
vector[n] mean_weight = rep_vector(1, n);
vector[p] mean_precision = n * (1 - rho){{ " + n_islands * rho" if has_islands }};
{% else %}
vector[n] mean_weight = degree;
vector[p] mean_precision = sum(degree) - 2 * sum(weight) * alpha;
{% endif %}
{% if not moving %}
vector[p] own_mean = diagonal(root) .* (rotation' * (spatial_mean_raw ./ sqrt(mean_precision)));
log_jacobian(sum(log(diagonal(root))) - 0.5 * sum(log(mean_precision)));
{% endif %}
{% else %}
M[:, best_first] = root';
{% endif %}

// Each disease's field is built given the better measured ones.
matrix[p, p] passed_on = diag_post_multiply(root, inv(diagonal(root)))';
matrix[n, p] own = rep_matrix(0, n, p);
for (k in 1:p) {
int d = best_first[k];
vector[n] inherited = own * passed_on[:, k];
{% if dependence == "rho" %}
real typical_rho = dot_product(square(rotation[:, k]), rho);
{% endif %}
{% set degree = {"leroux": "1 - typical_rho + typical_rho * degree", "adaptive": "learned_degree"}.get(options.field, "degree") %}
{% set arguments %}spatial_raw[d], inv_square(root[k, k]), {{ degree }}, {{ field.residual(less=" - inherited") }}, {{ field.extra_var() }}{% endset %}
{% if dependence and moving %}
vector[n] fresh = {{ field.proper_field(arguments, "spatial", "d", "dot_product(square(rotation[:, k]), mean_precision) / square(root[k, k])") }};
{% elif dependence %}
vector[n] fresh = with_mean(deviations_jacobian({{ arguments }}), mean_weight, own_mean[k]);
{% else %}
vector[n] fresh = intrinsic_field_jacobian({{ arguments }}{{ field.parts }});
{% endif %}
own[:, k] = fresh;
spatial[d] = inherited + fresh;
{{ field.add_contrast("spatial") if not dependence -}}
{{ field.total }}[:, d] += spatial[d];
}
}
{% endblock %}

{% block densities %}
// Independent normal entries in M make Sigma a Wishart{{ ", and the rotation uniform" if dependence }}.
var_disease ~ gamma(0.5 * p, 0.5 / square(sd_M));
corr_root ~ lkj_corr_cholesky(0.5);
{% if dependence %}
// This law ignores the rotation, so leaves it uniform, and keeps the columns well apart.
to_vector(unturned) ~ std_normal();
target += 3 * p * sum(log(diagonal(cholesky_decompose(crossprod(unturned)))));
{% endif %}

{{ super() if adaptive else self.adaptive_densities() -}}
{% endblock %}

{% block adaptive_densities %}
matrix[n, p] U;
for (d in 1:p) {
U[:, d] = spatial[d];
}
U *= inverse(M);
target += -{{ "n" if dependence else "(n - 1)" if connected else "n_free" }} * (0.5 * sum(log(var_disease)) + sum(log(diagonal(corr_root))));  // the Jacobian of unmixing
{% if adaptive %}
target += 0.5 * p * log_det_laplacian(to_matrix(learned), to_matrix(anchor), {{ plan }});
{% endif %}
for (k in 1:p) {
vector[n] u = U[:, k];
{% if dependence == "rho" %}
{{ field.leroux_density("u", "1", "rho[k]") -}}
{% elif dependence %}
{{ field.car_density("u", "1", "alpha[k]") -}}
{% else %}
{{ field.icar_density("u", "1", weights="edge_a, edge_b, learned" if adaptive else field.edges) -}}
{% endif %}
}
{% endblock %}

{% block generated %}
matrix[p, p] Sigma = crossprod(M);  // the covariance between the diseases. The data identify this, and not M
{{ field.covariance_outputs() -}}
{% endblock %}
