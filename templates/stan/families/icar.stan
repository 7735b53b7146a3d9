{% extends "stan/base.stan" %}

{% block fields %}
for (d in 1:p) {
{{ field.intrinsic("spatial", "degree / square(sd_spatial[d])") -}}
}
eta += spatial;
{% endblock %}

{% block densities %}
for (d in 1:p) {
{{ field.icar_density("spatial", "sd_spatial[d]") -}}
}
{% endblock %}
