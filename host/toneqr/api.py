"""The main job: check, fit, factor on a device, and restore."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from toneqr.arguments import checks, delay_window, regulariser, unless_auto
from toneqr.arguments.advice import option
from toneqr.arguments.forms import noise_variance
from toneqr.channel.given_profile import paths_of
from toneqr.channel.plans import TonePlan, tone_plan
from toneqr.compare import Given
from toneqr.devices import one_pass
from toneqr.devices._unused import notice_unused, unusual
from toneqr.devices.registry import holds_nothing, open_device, using
from toneqr.devices.staged import Staged
from toneqr.errors import InputError
from toneqr.fabric.vectors import keeping_old_vectors
from toneqr.fit.fitter import Fit
from toneqr.fit.normalise import Normalised, tones_to_factor
from toneqr.fit.policy import DEFAULT_MAX_FIT_DB, choose_fit, tries_fit
from toneqr.fit.units import Units
from toneqr.frame.codec.vectors import write_units
from toneqr.io.axes import numeric
from toneqr.io.samples import Samples, check_samples
from toneqr.job import DEFAULT_ACCURACY_DB, Device, Factors, Options
from toneqr.result import Result


@keeping_old_vectors
def qr(
    h: ArrayLike,
    tones: ArrayLike | None = None,
    n_fft: int | None = None,
    order: int | str = "auto",
    noise_var: ArrayLike = 0.0,
    algorithm: int | str = "auto",
    device: str | Device = "numpy",
    *,
    core: str = "dma",
    data_tones: ArrayLike | str | None = None,
    plan: str | TonePlan | None = None,
    axes: str | Sequence[str] | None = None,
    taps: bool = False,
    pilot_shift: int | None = None,
    delays: tuple[float, float] | None = None,
    max_fit_db: float = DEFAULT_MAX_FIT_DB,
    sort: bool = False,
    interpolator: str | None = None,
    accuracy_db: float = DEFAULT_ACCURACY_DB,
    verify: bool = False,
    raw: bool = False,
    vectors: str | os.PathLike[str] | None = None,
    progress: Callable[[float], None] | None = None,
    spacing: int | str = "auto",
    segment: int | None = None,
    profile: str | Sequence[tuple[float, float]] | None = None,
) -> Result:
    """Factor a MIMO-OFDM channel as Q R at each data tone of each frame.

    Args:
        h: samples as (frames, tones, rx, tx) or (tones, rx, tx). Unused tones may be NaN or zero.
        tones: their signed or unsigned indices. Without them the tone axis is the whole grid.
        n_fft: the FFT size.
        order: the window of delays has `order` + 1 taps. "auto" finds the shortest that reaches the noise.
        noise_var: above 0, selects MMSE-QR with alpha^2 = tx * noise_var. One number, or one per frame.
        algorithm: 1, 2, 3, or "auto" for the cheapest.
        device: a name, or an open device, which is left open.
        core: the build that a named fabric device uses: a frame core ("dma", "wide", "per-tone") or a
            streaming core ("stream", "stream-direct", "stream-dma").
        data_tones: where factors are wanted: indices, "all", or a plan's "used" or "data". Default: `tones`.
        plan: a tone plan such as "ac80". It gives `n_fft`, missing `tones`, and the band rotation.
        axes: another order of axes, such as "tones,rx,tx,frames" or "sionna".
        taps: the tone axis of `h` holds time-domain taps. It needs `n_fft` or a plan.
        pilot_shift: how many tones above the plan's lowest tone the first pilot lies.
        delays: the first and last delay, in samples, at which the fit may find paths.
        max_fit_db: where a frame fits worse, "auto" factors the samples as given, or else warns.
        sort: order each frame's columns for sorted detection, and return the permutation.
        interpolator: a floating-point interpolator by name.
        accuracy_db: the error that no tone from a fabric may exceed.
        verify: also run the bit-true model, and report whether a fabric agrees with it.
        raw: keep a fabric's fixed-point output streams in `fabric.raw`.
        vectors: a folder for a fabric's register writes and streams, with their tones, scales and delays.
        progress: called with the share of the device's work that is done.
        spacing: the distance between the base tones of `stream`: 1, 2, 4, or "auto" for the fastest.
        segment: cuts each frame into segments of so many tones, across which `stream` does not interpolate.
        profile: a delay profile by which "auto" chooses the spacing, in place of the samples: a model such as
            "epa" or "tdl-b:100", with a plan; or pairs of a delay in samples and a power in dB.

    An option that has no effect on the chosen device draws a `ToneqrWarning`.

    Raises:
        InputError: the input or an option is unusable.
        DeviceError: the device failed.
    """
    fixed_order = unless_auto("the order", order, 0, checks.MAX_ORDER)
    max_fit_db = checks.real_number(option("max_fit_db"), max_fit_db)
    options = Options(
        algorithm=unless_auto("the algorithm", algorithm, 1, 3),
        interpolator=interpolator,
        accuracy_db=checks.real_number(option("accuracy_db"), accuracy_db, -400, 0),
        verify=verify,
        keep_raw=raw,
        vectors=None if vectors is None else Path(vectors),
        progress=progress,
        spacing=unless_auto(option("spacing"), spacing, 1, checks.MAX_FFT),
        segment=None if segment is None else checks.whole_number(option("segment"), segment, 1),
    )
    plan = None if plan is None else tone_plan(plan)
    noise_var = noise_variance(noise_var)
    mmse = (noise_var if isinstance(noise_var, float) else noise_var[0]) > 0
    given = unusual(options, core, profile, delays, max_fit_db)
    if isinstance(device, str) and holds_nothing(device):
        device = open_device(device, core)  # now, since it may check the samples faster than the host
    as_given = not taps and all(each is None for each in (fixed_order, pilot_shift, delays, vectors, profile))
    if as_given and isinstance(device, Device) and device.checks_samples:
        layout = one_pass.lay_out(h, tones, n_fft, data_tones, plan, axes, wide=mmse)
        if result := _in_one_pass(device, layout, noise_var, options, sort):
            notice_unused(given, device, fits=False)
            return result

    samples = check_samples(
        h, tones, n_fft, data_tones, plan, axes, taps=taps, pilot_shift=pilot_shift, wide=mmse
    )
    alpha = regulariser(noise_var, len(samples.h), samples.h.shape[3])
    delays = None if delays is None else delay_window(delays, samples.n_fft)
    if profile is not None:
        options = replace(options, profile=paths_of(profile, plan, samples.n_fft))

    with using(device, core) as opened:
        _check_device(opened, samples, options)
        fit_for = options.algorithm if opened.fits else 1
        notice_unused(given, opened, tries_fit(samples, fixed_order, fit_for))
        fit, rotation = choose_fit(
            samples,
            plan,
            fixed_order,
            fit_for,
            max_fit_db,
            opened.highest_order(samples.n_fft, samples.h.shape[3], options),
            delays=delays,
            accuracy_db=options.accuracy_db,
        )
        normalised = Normalised(samples, fit, rotation, alpha, sort)
        if opened.fixed_point:
            normalised.lower_alpha(options.accuracy_db)
        restore = partial(_restore, samples, fit, alpha, normalised, opened.name, options)
        opened.preview(Staged(normalised.job, options, normalised.units, restore))
        factors = opened.factor(normalised.job, options)
        dtype = opened.result_type(numeric(h) if taps else samples.h)
    result = restore(factors)
    return result if dtype is None else one_pass.narrowed(result, dtype)


def _in_one_pass(
    device: Device,
    layout: one_pass.Layout | None,
    noise_var: float | np.ndarray,
    options: Options,
    sort: bool,
) -> Result | None:
    """A shortcut for a device that checks the samples as it factors them. None where it does not apply."""
    if layout is None:
        return None
    alpha = regulariser(noise_var, len(layout.h), layout.h.shape[3])
    return one_pass.factor(device, layout, alpha, options, sort)


def _check_device(device: Device, samples: Samples, options: Options) -> None:
    if options.vectors is not None and not device.fixed_point:
        raise InputError(f"{option('vectors')} needs a fixed-point device, such as model, not {device.name}")
    rx, tx = samples.h.shape[2:]
    device.check_limits(rx, tx, len(tones_to_factor(samples)))


def _restore(
    samples: Samples,
    fit: Fit | None,
    alpha: np.ndarray,
    normalised: Normalised,
    device: str,
    options: Options,
    factors: Factors,
) -> Result:
    """The job's factors in the caller's units, phase and order."""
    if options.vectors is not None and factors.fabric is not None:
        _write_units(options.vectors, normalised.units(), factors.fabric.gains_written)
    return Result(
        q=normalised.restore_q(factors.q),
        r=normalised.restore_r(factors.r),
        tones=samples.data_tones,
        n_fft=samples.n_fft,
        recomputed=normalised.restore_marks(factors.recomputed),
        alpha=alpha,
        fit_db=None if fit is None else fit.db,
        order=None if fit is None else fit.order,
        offsets=None if fit is None else fit.offsets,
        permutation=normalised.permutation,
        device=device,
        algorithm=factors.algorithm,
        schedule=factors.schedule,
        tones_factored=len(normalised.job.tones),
        fabric=factors.fabric,
        _channel=normalised.channel,
        _given=None if fit is None else Given(samples.h, samples.positions(samples.data_tones)),
    )


def _write_units(directory: Path, units: Units, gains_written: bool) -> None:
    """Where the runs' own files hold the frames' powers of two, that is mostly all that was taken out."""
    if not gains_written:
        write_units(directory, units)
    elif (
        units.delays.any()
        or (units.q_gains != 1).any()
        or units.permutation is not None
        or units.rotation is not None
    ):
        write_units(directory, replace(units, r_gains=1 / units.q_gains))
