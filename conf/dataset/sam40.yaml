# SAM 40: relaxing, and three stressful tasks.
defaults:
  - override /split@_global_.split: loso

_target_: eegbench.datasets.sam40.Sam40
root: null  # its folder; null takes $EEGBENCH_DATA/sam40, else data/sam40
tasks: [relax, arithmetic]  # also stroop and mirror_image; or all
target: task  # task, or stress: the self-rating from 1 to 10
threshold: 5  # divides ratings into low and high; [4,6] gives three levels, and median each subject's own
tie: low  # the class of a rating equal to the threshold: low, high, drop
scale: null  # the ratings' range, as [1,9], if not the set's own; trials rated outside it are left out
labels: null  # a table of labels or ratings that is kept apart from the signals
key: null  # the column of it that joins rows to trials, or by_order; null takes its trial, stimulus and event
rate: 128  # in Hz; the files do not tell it
variable: Clean_data  # the array in the MAT files
channel_names: [Cz, Fz, Fp1, F7, F3, FC1, C3, FC5, FT9, T7, CP5, CP1, P3, P7, PO9, O1,  # in the files' order
                Pz, Oz, O2, PO10, P8, P4, CP2, CP6, T8, FT10, FC6, C4, FC2, F4, F8, Fp2]
