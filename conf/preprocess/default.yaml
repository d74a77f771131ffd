# Done to each recording before its trials are cut. null skips a step.
_target_: wavemi.data.Preprocess
highpass: null  # Hz
lowpass: null  # Hz
notch: null  # Hz, or a list such as [50, 100]
causal: false  # true: filter forwards only, as an online system must
resample: null  # Hz
reference: null  # average, or a list of channels
interpolate: false  # rebuild marked, flat and outlying electrodes
ica: null  # the least ICLabel brain probability of a kept component, such as 0.05; needs the iclabel extra
drop_artifacts: false  # leave out flagged trials
