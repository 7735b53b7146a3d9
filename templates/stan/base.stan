{% import "stan/priors.stan" as priors with context %}
{% import "stan/fields.stan" as field with context %}
{% import "stan/likelihoods.stan" as likelihoods with context %}
parameters {
{% if uses_level %}
// The mean of eta, which the data fix far better than they fix the intercept.
vector<offset=level_guess, multiplier=level_sd>[p] level;
{% endif %}
{% for name, parameter in parameters.items() if not (name == "intercept" and uses_level or parameter.settled.parameter.random_bounds) %}
{{ priors.declare(parameter) -}}
{% endfor %}
{% if wishart %}
cov_matrix[p] Sigma;  // between the diseases, within an area
{% endif %}
{% block parameters %}{% endblock %}
{% for each in fields.values() %}
{{ field.raw(each) -}}
{% endfor %}
{% if noise %}
matrix[n, p] noise_raw;
{% endif %}
}
transformed parameters {
{% block derived %}{% endblock %}
{% for each in fields.values() %}
{{ field.shaped(each, "n") }} {{ each.name }};  // {{ each.meaning }}
{% endfor %}
{% if noise %}
matrix[n, p] noise;
{% endif %}
{% set meaning = {"poisson": "log relative risk", "binomial": "log odds", "gaussian": "the mean"} %}
matrix[n, p] eta = {{ "x * diag_pre_multiply(coef, applies)" if "coef" in settled else "rep_matrix(0, n, p)" }};  // {{ meaning[likelihood] }}
{
{% if likelihood == "gaussian" %}
matrix[n, p] measured = information / var_obs;
{% endif %}
{% if noise and fields %}
// The noise blurs what the data say of a spatial field.
matrix[n, p] blurred = {{ field.measured }} ./ (1 + diag_post_multiply({{ field.measured }}, square(sd_noise)));
{% endif %}
{% block fields %}{% endblock %}
{% if noise %}
for (d in 1:p) {
noise[:, d] = proper_field_jacobian(noise_raw[:, d], rep_vector(inv_square(sd_noise[d]), n), {{ field.measured }}[:, d], crude[:, d] - eta[:, d], n / square(sd_noise[d]));
}
eta += noise;
{% endif %}
}
{% if uses_level %}
vector[p] intercept = level - columns_dot_product(level_weight, eta)';
{% endif %}
eta += rep_matrix(intercept', n);
}
model {
{% for parameter in parameters.values() if not parameter.settled.parameter.random_bounds %}
{{ priors.statements(parameter) -}}
{% endfor %}
{% if wishart %}
Sigma ~ inv_wishart(wishart_df, wishart_matrix);  // its inverse is dwish(matrix, df)
{% endif %}

{% block densities %}{% endblock %}
{% if noise %}
for (d in 1:p) {
noise[:, d] ~ normal(0, sd_noise[d]);
}
{% endif %}

{{ likelihoods[likelihood]() -}}
}
{% set generated %}{% block generated %}{% endblock %}{% endset %}
{% if generated.strip() %}
generated quantities {
{{ generated -}}
}
{% endif %}
