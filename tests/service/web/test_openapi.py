import json
import re

from tests.service.web.body_fields import unstarted_app


def test_every_reference_in_the_document_resolves():
    document = unstarted_app().openapi()
    defined = {f"#/components/schemas/{name}" for name in document["components"]["schemas"]}
    assert set(re.findall(r'"\$ref": "([^"]+)"', json.dumps(document))) - defined == set()
