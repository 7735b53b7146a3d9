{% extends "stan/base.stan" %}

{% set smoothing = options.smoothing %}
{% set rotates = "angle" in settled %}

{% block derived %}
{% if wishart %}
// spatial * root is the paper's u, whose columns have unit scale.
matrix[p, p] root = cholesky_decompose(inverse_spd(Sigma));
{% endif %}
{% if rotates %}
matrix[p, p] rotation = givens(angle, p);
vector[p] dependence = sort_asc(zeta);
matrix[p, p] B = diag_post_multiply(rotation, dependence) * rotation';
{% elif smoothing != "intrinsic" %}
vector[p] dependence = {{ {"full": "zeta", "separate": "alpha", "common": "rep_vector(alpha, p)"}[smoothing] }};
matrix[p, p] B = diag_matrix(dependence);
{% endif %}
{% endblock %}

{% block fields %}
{% if smoothing != "intrinsic" and wishart %}
{{ field.correlated("Sigma", "tcrossprod(root)", "root * B * root'") -}}
{% elif smoothing != "intrinsic" %}
{{ field.correlated("identity_matrix(p)", "identity_matrix(p)", "B") -}}
{% elif wishart %}
// Each disease's field is built given the earlier ones.
matrix[p, p] factor = cholesky_decompose(Sigma);
spatial = rep_matrix(0, n, p);
for (d in 1:p) {
vector[n] own = intrinsic_field_jacobian(spatial_raw[:, d], degree / square(factor[d, d]), {{ field.seen }}[:, d], crude[:, d] - eta[:, d] - spatial[:, d]{{ field.parts }});
spatial[:, d:] += own * (factor[d:, d]' / factor[d, d]);
}
{{ field.add_contrast("spatial") -}}
{% else %}
for (d in 1:p) {
{{ field.intrinsic("spatial", "degree") -}}
}
{% endif %}
eta += spatial;
{% endblock %}

{% block densities %}
matrix[n, p] independent = spatial{{ " * root" if wishart }}{{ " * rotation" if rotates }};
for (d in 1:p) {
{% if smoothing == "intrinsic" %}
{{ field.icar_density("independent", "1") -}}
{% else %}
{{ field.car_density("independent[:, d]", "1", "dependence[d]") -}}
{% endif %}
}
{% if wishart %}
target += {{ "n" if smoothing != "intrinsic" else "(n - 1)" if connected else "n_free" }} * sum(log(diagonal(root)));  // from independent to spatial
{% endif %}
{% endblock %}

{% block generated %}
{% if wishart %}
{{ field.covariance_outputs() -}}
{% endif %}
{% endblock %}
