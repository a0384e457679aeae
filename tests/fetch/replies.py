"""What the publishers' servers reply."""

import json

from tests.loaders.writers import known, lines

SERIES = known()


def from_url(server, query=""):
    return f'path = "rates.csv"\nfetch = "{server.url}/file{query}"'


def hkma(frame):
    """HKMA's contract: two segments, newest first, in pages."""

    def reply(query):
        part = frame[(frame.end_of_month >= "2016-12") == (query["segment"] == "new")][::-1]
        page = part[int(query["offset"]) :][: int(query["pagesize"])]
        result = {"datasize": len(page), "records": json.loads(page.to_json(orient="records"))}
        return json.dumps({"header": {"success": True}, "result": result})

    return reply


def fred(series):
    return lambda query: lines(
        "{t:%Y-%m-%d},{v}", f"observation_date,{query['id']}", series[query["id"]]
    )
