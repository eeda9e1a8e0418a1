"""The W3C tests of the protocol, the graph store and the service description."""

import re
from urllib.parse import quote

import pyoxigraph as ox
import pytest

from tests.conformance.sparql.manifests import canonical, cases, dataset_of, local, nodes_of

CASES = cases("protocol/manifest.ttl") | cases("graph-store-protocol/manifest.ttl")
STATUSES = {"OK": "200", "Created": "201", "NoContent": "204", "NotFound": "404"}
SD = "http://www.w3.org/ns/sparql-service-description#"


def headers_of(message):
    return {h["fieldName"].value: h["fieldValue"].value for h in message.list("headers")}


def check_response(response, expected):
    names = [local(status.value) for status in expected.all("expectedStatus")]
    patterns = [STATUSES.get(name) or name[-3:].replace("x", ".") for name in names]
    assert re.fullmatch("|".join(patterns), str(response.status_code)), response.text
    for name, value in headers_of(expected).items():
        assert response.headers[name] == value
    media_type = response.headers.get("Content-Type")
    if expected["body"]:
        graph = ox.parse(expected["body"]["chars"].value, ox.RdfFormat.TURTLE)
        assert canonical(ox.parse(response.content, ox.RdfFormat.TURTLE)) == canonical(graph)
    elif (form := expected["expectedFormat"]) and form.value == "RDF":
        list(ox.parse(response.content, ox.RdfFormat.from_media_type(media_type)))
    elif form:
        format_ = ox.QueryResultsFormat.from_media_type(media_type)
        results = ox.parse_query_results(response.content, format_)
        assert isinstance(results, ox.QueryBoolean) == (form.value == "boolean")
        if expected["expectedBoolean"]:
            assert bool(results) == (expected["expectedBoolean"].value == "true")


@pytest.mark.parametrize("name", CASES)
def test_case(name, plain_server):
    case, location = CASES[name], ""
    data = ox.serialize(dataset_of(case), format=ox.RdfFormat.N_QUADS)
    headers = {"Content-Type": "application/n-quads"}
    plain_server.request("PUT", "/store", data=data, headers=headers).raise_for_status()
    requests = list(case["action"].list("requests"))
    assert requests
    for request in requests:
        path = request["absolutePath"].value.replace("$LOCATION$", quote(location, safe=""))
        body = request["body"]
        response = plain_server.request(
            request["methodName"].value,
            re.sub("^/gsp", "/store", path.replace("/sparql/", "/sparql", 1)),
            headers={"Host": case["action"]["connectionAuthority"].value, **headers_of(request)},
            data=body and body["chars"].value.encode(body["characterEncoding"].value),
        )
        check_response(response, request["resp"])
        if request["resp"]["expectedLocation"]:
            location = response.headers["Location"]


def returns_rdf(nodes, _):
    return bool(nodes)


def has_endpoint_triple(nodes, url):
    return url in [endpoint.value for node in nodes for endpoint in node.all("endpoint")]


def conforms_to_schema(nodes, _):
    [service] = [node for node in nodes if node["type"] and node["type"].value == f"{SD}Service"]
    languages = {language.value for language in service.all("supportedLanguage")}
    features = {"DereferencesURIs", "UnionDefaultGraph", "RequiresDataset", "EmptyGraphs"}
    return (
        languages == {f"{SD}SPARQL11Query", f"{SD}SPARQL11Update"}
        and {feature.value.removeprefix(SD) for feature in service.all("feature")} <= features
        and all("//www.w3.org/ns/formats/" in f.value for f in service.all("resultFormat"))
    )


@pytest.mark.parametrize("name", cases("service-description/manifest.ttl"))
def test_service_description(name, plain_server):
    """The manifest only names these three."""
    checks = {f.__name__: f for f in (returns_rdf, has_endpoint_triple, conforms_to_schema)}
    response = plain_server.request("GET", "/sparql")
    format_ = ox.RdfFormat.from_media_type(response.headers["Content-Type"])
    nodes = nodes_of(ox.parse(response.content, format_))
    assert checks[local(name).replace("-", "_")](nodes, f"{plain_server.url}/sparql"), response.text
