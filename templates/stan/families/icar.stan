{% extends "stan/base.stan" %}

{% block fields %}
for (d in 1:p) {
{{ field.intrinsic("spatial", "inv_square(sd_spatial[d])") -}}
}
{% endblock %}

{% block densities %}
for (d in 1:p) {
{{ field.icar_density("spatial[d]", "sd_spatial[d]") -}}
}
{% endblock %}
