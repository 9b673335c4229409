import re
import subprocess

import imageio_ffmpeg
import numpy as np
import pytest

from harness import Picture, encode_picture, mse, psnr
from harness.video.metrics import mse_and_ssim


def ffmpeg_says(tmp_path, first, second, name):
    inputs = []
    for number, luma in enumerate((first, second)):
        (tmp_path / f"{number}.raw").write_bytes(luma.tobytes())
        size = f"{luma.shape[1]}x{luma.shape[0]}"
        inputs += ["-f", "rawvideo", "-pix_fmt", "gray", "-s", size, "-i", tmp_path / f"{number}.raw"]
    command = [imageio_ffmpeg.get_ffmpeg_exe(), "-cpuflags", "0", *inputs, "-lavfi", name, "-f", "null", "-"]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    return float(re.search(r"(?:PSNR y|SSIM Y):([\d.]+)", log)[1])


@pytest.mark.parametrize(("width", "height"), [(96, 64), (83, 51), (90, 62)])
@pytest.mark.parametrize("qp", [22, 45])
def test_psnr_and_ssim_agree_with_ffmpeg_on_the_true_area(scene, tmp_path, width, height, qp):
    original = scene.views[0][0]
    coded = encode_picture(original, qp=qp).reconstruction
    error, ssim = mse_and_ssim(original, coded, width, height)
    planes = original.y[:height, :width], coded.y[:height, :width]
    assert psnr(error) == pytest.approx(ffmpeg_says(tmp_path, *planes, "psnr"), abs=1e-5)
    assert ssim == pytest.approx(ffmpeg_says(tmp_path, *planes, "ssim"), abs=2e-6)


def test_the_extremes_do_not_overflow():
    black, white = Picture(np.zeros((64, 8192))), Picture(np.full((64, 8192), 255))
    assert mse(black, white) == mse_and_ssim(black, white, 8192, 64)[0] == 255**2
    assert mse_and_ssim(white, white, 8192, 64) == (0, 1)
    assert psnr(0) == psnr(1e-12) == 100
