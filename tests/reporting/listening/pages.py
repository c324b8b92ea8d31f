"""What someone who reads a page's source can get from it."""

import base64
import io
import json
import re

import numpy as np
import soundfile

SYSTEM_BY_PITCH = {300: "lowsys", 600: "midsys", 900: "topsys"}


def data_of(page):
    return json.loads(re.search(r'id="test">(.*?)</script>', page.read_text())[1])


def clips_of(page):
    found = re.findall(r'id="clip-(\w+)">(.*?)</script>', page.read_text())
    return {name: soundfile.read(io.BytesIO(base64.b64decode(text))) for name, text in found}


def system_of(clip):
    samples, rate = clip
    return SYSTEM_BY_PITCH[round(int(np.abs(np.fft.rfft(samples, rate)).argmax()), -2)]
