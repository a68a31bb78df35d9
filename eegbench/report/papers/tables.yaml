# Published accuracies and F1 scores in %, as mean ± deviation. None has been reproduced here.
# A run stands in the row and the column whose settings it has. `best_test_epoch` names the models whose figures come
# from the best test epoch, `free` the settings for which the paper gives a range, `across_subjects` the protocol,
# and `reimplemented` the rows that the paper's authors measured with their own code for another's model.
# A row that is `of_others` is not known to follow the paper's protocol, although the paper's model can make it.
# `differences` say how our protocol departs from the published one.

mvgt_1:
  source: MVGT, Table I
  free: [model.lr]
  columns:
    SEED: {dataset: seed}
    SEED-IV: {dataset: seed_iv}
  rows:
    DGCNN:
      when: {model: dgcnn}
      figures: [90.40 ± 8.49, 69.88 ± 16.29]
    RGNN:
      when: {model: rgnn}
      figures: [94.24 ± 5.95, 79.37 ± 10.54]
    MVGT-L:
      when: {model: mvgt, model.regions: lobe}
      figures: [96.01 ± 4.85, 93.20 ± 7.79]
    MVGT-G:
      when: {model: mvgt, model.regions: general}
      figures: [95.82 ± 4.43, 94.03 ± 7.77]
    MVGT-H:
      when: {model: mvgt, model.regions: hemisphere}
      figures: [95.79 ± 4.90, 92.86 ± 8.20]
    MVGT-F:
      when: {model: mvgt, model.regions: frontal}
      figures: [96.55 ± 4.18, 92.92 ± 7.95]

mvgt_2:  # which switches each row has is inferred from the gains that the paper's text states
  source: MVGT, Table II
  free: [model.lr]
  columns:
    SEED: {dataset: seed}
    SEED-IV: {dataset: seed_iv}
  rows:
    plain:
      when: {model: mvgt, ablation: mvgt_plain}
      figures: [92.49 ± 7.58, 87.40 ± 11.36]
    inverted:
      when: {model: mvgt, ablation: mvgt_inverted}
      figures: [93.29 ± 6.93, 88.11 ± 10.30]
    BRE:
      when: {model: mvgt, ablation: mvgt_bre}
      figures: [94.02 ± 6.30, 88.65 ± 10.39]
    CE:
      when: {model: mvgt, ablation: mvgt_ce}
      figures: [94.01 ± 5.96, 89.25 ± 9.49]
    CE + BRE:
      when: {model: mvgt, ablation: mvgt_ce_bre}
      figures: [94.17 ± 5.33, 89.58 ± 9.25]
    GSE:
      when: {model: mvgt, ablation: mvgt_gse}
      figures: [93.79 ± 7.15, 89.49 ± 10.40]
    BRE + GSE:
      when: {model: mvgt, ablation: mvgt_bre_gse}
      figures: [95.10 ± 5.01, 91.46 ± 9.75]
    CE + GSE:
      when: {model: mvgt, ablation: mvgt_ce_gse}
      figures: [95.05 ± 5.09, 92.82 ± 7.95]
    all:
      when: {model: mvgt, ablation: full}
      figures: [96.55 ± 4.18, 94.03 ± 7.77]

cugcn_1:  # the paper gives no depth for vGCN here or in Table II, so a run of any depth stands in its row
  source: CU-GCN, Table I
  best_test_epoch: [cugcn]
  free: [model.lr, model.hidden]
  columns:
    delta: {dataset: seed, features.bands: "[delta]"}
    theta: {dataset: seed, features.bands: "[theta]"}
    alpha: {dataset: seed, features.bands: "[alpha]"}
    beta: {dataset: seed, features.bands: "[beta]"}
    gamma: {dataset: seed, features.bands: "[gamma]"}
    all bands: {dataset: seed, features.bands: "null"}
  rows:
    DE, SVM:
      when: {model: svm, features.kind: de}
      figures: [60.50 ± 14.14, 60.95 ± 10.20, 66.64 ± 14.41, 80.76 ± 11.56, 79.56 ± 11.38, 83.99 ± 9.72]
    DE, vGCN:
      of_others: true
      when: {model: cugcn, features.kind: de, ablation: cugcn_classic_gcn}
      figures: [72.75 ± 10.85, 74.40 ± 8.23, 73.46 ± 12.17, 83.24 ± 9.93, 83.36 ± 9.43, 87.40 ± 9.20]
    DE, DGCNN:
      when: {model: dgcnn, features.kind: de}
      figures: [74.25 ± 11.42, 71.52 ± 5.99, 74.43 ± 12.16, 83.65 ± 10.17, 85.73 ± 10.64, 90.40 ± 8.49]
    DE, RGNN:
      when: {model: rgnn, features.kind: de}
      figures: [76.17 ± 7.91, 72.26 ± 7.25, 75.33 ± 8.85, 84.25 ± 12.54, 89.23 ± 8.90, 94.24 ± 5.95]
    DE, CU-GCN:
      when: {model: cugcn, features.kind: de}
      figures: [82.01 ± 8.76, 80.62 ± 8.33, 84.92 ± 10.32, 92.56 ± 9.17, 93.32 ± 5.94, 95.70 ± 5.32]
    PSD, SVM:
      when: {model: svm, features.kind: psd}
      figures: [58.03 ± 15.39, 57.26 ± 15.09, 59.04 ± 15.75, 73.34 ± 15.20, 71.24 ± 16.38, 59.60 ± 15.93]
    PSD, vGCN:
      of_others: true
      when: {model: cugcn, features.kind: psd, ablation: cugcn_classic_gcn}
      figures: [69.89 ± 13.83, 70.92 ± 9.18, 73.18 ± 12.74, 76.21 ± 10.76, 76.15 ± 10.09, 81.31 ± 11.26]
    PSD, DGCNN:
      when: {model: dgcnn, features.kind: psd}
      figures: [71.23 ± 11.42, 71.20 ± 8.99, 73.45 ± 12.25, 77.45 ± 10.81, 76.60 ± 11.83, 81.73 ± 9.94]
    PSD, CU-GCN:
      when: {model: cugcn, features.kind: psd}
      figures: [74.10 ± 9.78, 73.84 ± 7.35, 77.00 ± 9.53, 84.56 ± 10.49, 85.49 ± 9.17, 87.21 ± 9.81]
    DASM, SVM:
      when: {model: svm, features.kind: dasm}
      figures: [48.87 ± 10.49, 53.02 ± 12.76, 59.81 ± 14.67, 75.03 ± 15.72, 73.59 ± 16.57, 72.81 ± 16.57]
    DASM, vGCN:
      of_others: true
      when: {model: cugcn, features.kind: dasm, ablation: cugcn_classic_gcn}
      figures: [57.07 ± 6.75, 54.80 ± 9.09, 62.97 ± 13.43, 74.97 ± 13.40, 73.28 ± 13.67, 76.00 ± 13.32]
    DASM, DGCNN:
      when: {model: dgcnn, features.kind: dasm}
      figures: [55.93 ± 9.14, 56.12 ± 7.86, 64.27 ± 12.72, 73.61 ± 14.35, 73.50 ± 16.60, 78.45 ± 11.84]
    DASM, CU-GCN:
      when: {model: cugcn, features.kind: dasm}
      figures: [64.56 ± 8.81, 68.77 ± 10.34, 73.11 ± 9.62, 87.77 ± 10.69, 87.43 ± 10.09, 91.04 ± 9.16]
    RASM, SVM:
      when: {model: svm, features.kind: rasm}
      figures: [47.75 ± 10.59, 51.40 ± 12.53, 60.71 ± 14.57, 74.59 ± 16.18, 74.61 ± 15.57, 74.74 ± 14.79]
    RASM, vGCN:  # our copy of the paper has beta's deviation as 13:32
      of_others: true
      when: {model: cugcn, features.kind: rasm, ablation: cugcn_classic_gcn}
      figures: [59.70 ± 5.65, 55.91 ± 8.82, 59.97 ± 14.27, 79.45 ± 13.32, 79.73 ± 13.22, 84.06 ± 12.86]
    RASM, DGCNN:
      when: {model: dgcnn, features.kind: rasm}
      figures: [57.79 ± 6.90, 55.79 ± 8.10, 61.58 ± 12.63, 75.79 ± 13.07, 82.32 ± 11.54, 85.00 ± 12.47]
    RASM, CU-GCN:
      when: {model: cugcn, features.kind: rasm}
      figures: [63.98 ± 7.21, 64.52 ± 8.79, 72.70 ± 11.32, 88.82 ± 9.92, 86.56 ± 10.72, 89.77 ± 9.68]

cugcn_2:
  source: CU-GCN, Table II
  reimplemented: [vGCN, DGCNN, RGNN]
  best_test_epoch: [cugcn]
  free: [model.lr, model.hidden]
  columns:
    delta: {dataset: seed_iv, features.bands: "[delta]"}
    theta: {dataset: seed_iv, features.bands: "[theta]"}
    alpha: {dataset: seed_iv, features.bands: "[alpha]"}
    beta: {dataset: seed_iv, features.bands: "[beta]"}
    gamma: {dataset: seed_iv, features.bands: "[gamma]"}
    all bands: {dataset: seed_iv, features.bands: "null"}
  rows:
    SVM:
      when: {model: svm}
      figures: [57.58 ± 12.64, 57.98 ± 12.30, 61.22 ± 16.46, 66.66 ± 18.80, 66.34 ± 17.49, 70.58 ± 17.01]
    vGCN:
      when: {model: cugcn, ablation: cugcn_classic_gcn}
      figures: [60.23 ± 12.47, 58.07 ± 12.21, 61.97 ± 10.06, 68.87 ± 9.12, 66.50 ± 14.01, 70.81 ± 11.56]
    DGCNN:
      when: {model: dgcnn}
      figures: [61.84 ± 11.62, 63.44 ± 13.91, 63.74 ± 13.15, 67.28 ± 12.82, 64.77 ± 12.38, 70.47 ± 15.29]
    RGNN:
      when: {model: rgnn}
      figures: [64.23 ± 9.83, 62.33 ± 10.14, 65.98 ± 8.52, 72.47 ± 9.35, 71.66 ± 9.51, 75.90 ± 12.11]
    CU-GCN:
      when: {model: cugcn}
      figures: [66.21 ± 7.71, 64.81 ± 8.12, 65.92 ± 9.69, 75.93 ± 8.77, 73.44 ± 10.10, 77.39 ± 9.24]

cugcn_3:
  source: CU-GCN, Table III
  best_test_epoch: [cugcn]
  free: [model.lr, model.hidden]
  across_subjects: true
  columns:
    delta: {dataset: seed, features.bands: "[delta]"}
    theta: {dataset: seed, features.bands: "[theta]"}
    alpha: {dataset: seed, features.bands: "[alpha]"}
    beta: {dataset: seed, features.bands: "[beta]"}
    gamma: {dataset: seed, features.bands: "[gamma]"}
    all bands: {dataset: seed, features.bands: "null"}
    SEED-IV: {dataset: seed_iv, features.bands: "null"}
  rows:
    SVM:
      when: {model: svm}
      figures: [43.06 ± 8.27, 40.07 ± 6.50, 43.97 ± 10.89, 48.63 ± 10.29, 51.59 ± 11.83, 56.73 ± 16.29, 37.99 ± 12.52]
    DANN:
      when: {model: dann}
      figures: [56.66 ± 6.48, 54.95 ± 10.45, 59.37 ± 10.57, 67.14 ± 7.10, 71.30 ± 10.84, 75.08 ± 11.18, "-"]
    DGCNN:
      when: {model: dgcnn}
      figures: [49.79 ± 10.94, 46.36 ± 12.06, 48.29 ± 12.28, 56.15 ± 14.01, 54.87 ± 17.53, 79.95 ± 9.02, 52.82 ± 9.23]
    RGNN:
      when: {model: rgnn}
      figures: [64.88 ± 6.87, 60.69 ± 5.79, 60.84 ± 7.57, 74.96 ± 8.94, 77.50 ± 8.10, 85.30 ± 6.72, 73.84 ± 8.02]
    CU-GCN:
      when: {model: cugcn}
      figures: [64.72 ± 5.99, 64.04 ± 7.57, 64.50 ± 9.46, 76.92 ± 7.76, 79.38 ± 9.03, 87.10 ± 5.44, 74.50 ± 7.88]

cugcn_4:
  source: CU-GCN, Table IV
  best_test_epoch: [cugcn]
  free: [model.lr, model.hidden]
  across_subjects: true
  columns:
    SEED: {dataset: seed}
    SEED-IV: {dataset: seed_iv}
  rows:
    proposed:
      when: {model: cugcn, ablation: full}
      figures: [87.10 ± 5.44, 74.50 ± 7.88]
    GCN(2):
      when: {model: cugcn, ablation: cugcn_gcn}
      figures: [83.82 ± 7.33, 72.13 ± 9.41]
    SGC(2):
      when: {model: cugcn, ablation: cugcn_sgc}
      figures: [83.43 ± 7.18, 72.59 ± 10.26]
    distance graph:
      when: {model: cugcn, ablation: cugcn_distance}
      figures: [85.66 ± 6.73, 71.37 ± 9.01]
    coherence graph:
      when: {model: cugcn, ablation: cugcn_coherence}
      figures: [85.10 ± 7.13, 72.35 ± 8.20]
    random graph:
      when: {model: cugcn, ablation: cugcn_random}
      figures: [85.29 ± 7.03, 71.93 ± 8.77]
    no mixup:
      when: {model: cugcn, ablation: no_augmentation}
      figures: [85.47 ± 5.82, 72.61 ± 8.50]

cugcn_5:
  source: CU-GCN, Table V
  best_test_epoch: [cugcn]
  free: [model.lr, model.hidden]
  across_subjects: true
  columns:
    2 layers: {dataset: seed, model.layers: 2}
    4 layers: {dataset: seed, model.layers: 4}
    6 layers: {dataset: seed, model.layers: 6}
    8 layers: {dataset: seed, model.layers: 8}
  rows:
    vGCN:
      when: {model: cugcn, ablation: cugcn_classic_gcn}
      figures: [77.85 ± 10.18, 76.12 ± 10.33, 71.00 ± 12.53, 65.96 ± 9.51]
    SGC:
      when: {model: cugcn, ablation: cugcn_classic_sgc}
      figures: [76.11 ± 11.92, 75.48 ± 11.72, 70.32 ± 11.02, 63.58 ± 15.58]
    CU-GCN without EP:
      when: {model: cugcn, ablation: cugcn_distance}
      figures: [84.12 ± 5.72, 84.58 ± 5.33, 85.71 ± 5.53, 84.66 ± 5.98]

cugcn_6:
  source: CU-GCN, Table VI
  best_test_epoch: [cugcn]
  free: [model.lr, model.hidden]
  across_subjects: true
  columns:
    p = 0.3: {dataset: seed, ablation: cugcn_keep_30}
    p = 0.5: {dataset: seed, ablation: cugcn_keep_50}
    p = 0.7: {dataset: seed, ablation: cugcn_keep_70}
    p = 0.9: {dataset: seed, ablation: cugcn_keep_90}
    adaptive: {dataset: seed}
  rows:
    CU-GCN:
      when: {model: cugcn}
      figures: ["85.11", "85.73", "85.92", "85.64", "87.10"]

cagten_1:
  source: CAG-TEN, Table 1
  best_test_epoch: [cagten]
  columns:
    SEED: {dataset: seed}
  rows:
    DGCNN:
      when: {model: dgcnn}
      figures: [88.53 ± 9.6]
    CAG-TEN:
      when: {model: cagten}
      figures: [95.4 ± 9.3]

cagten_2:
  source: CAG-TEN, Table 2
  best_test_epoch: [cagten]
  across_subjects: true
  columns:
    SEED: {dataset: seed}
  rows:
    DGCNN:
      when: {model: dgcnn}
      figures: [79.95 ± 10.02]
    CAG-TEN:
      when: {model: cagten}
      figures: [87.0 ± 5.56]

vbhgnn_1:
  source: VBH-GNN, Table 1
  columns:
    DEAP arousal: {dataset: deap, dataset.target: arousal}
    DEAP valence: {dataset: deap, dataset.target: valence}
    DREAMER arousal: {dataset: dreamer, dataset.target: arousal}
    DREAMER valence: {dataset: dreamer, dataset.target: valence}
  rows:
    DGCNN:
      when: {model: dgcnn}
      figures: [59.52 ± 9.19, 65.97 ± 7.01, 64.94 ± 9.36, 62.19 ± 5.25]
      f1: [61.13 ± 13.67, 70.80 ± 7.75, 63.05 ± 11.92, 56.22 ± 8.41]
    EEGNet:
      when: {model: eegnet}
      figures: [62.28 ± 8.46, 63.33 ± 8.03, 62.02 ± 10.33, 64.71 ± 6.27]
      f1: [66.67 ± 10.28, 67.62 ± 7.44, 57.56 ± 11.69, 58.76 ± 9.52]
    TSception:
      when: {model: tsception}
      figures: [67.83 ± 9.66, 63.83 ± 8.79, 65.48 ± 8.57, 64.76 ± 7.45]
      f1: [75.08 ± 10.72, 71.86 ± 7.97, 69.93 ± 11.07, 60.08 ± 7.74]
    VBH-GNN:
      when: {model: vbhgnn}
      figures: [73.50 ± 7.22, 71.21 ± 6.41, 70.64 ± 7.74, 73.38 ± 4.21]
      f1: [71.53 ± 10.86, 71.85 ± 7.38, 69.66 ± 9.51, 69.08 ± 6.98]

vbhgnn_2:
  source: VBH-GNN, Table 2
  columns:
    DEAP arousal: {dataset: deap, dataset.target: arousal}
    DEAP valence: {dataset: deap, dataset.target: valence}
    DREAMER arousal: {dataset: dreamer, dataset.target: arousal}
    DREAMER valence: {dataset: dreamer, dataset.target: valence}
  rows:
    no BGI loss:
      when: {model: vbhgnn, ablation: vbhgnn_no_bgi}
      figures: ["41.38", "42.07", "40.25", "42.32"]
      f1: ["42.07", "41.78", "42.16", "41.79"]
    BGI loss at 0.1:
      when: {model: vbhgnn, ablation: vbhgnn_low_bgi}
      figures: ["43.45", "44.28", "44.83", "43.98"]
      f1: ["43.64", "40.75", "40.31", "42.59"]
    no EGT loss:
      when: {model: vbhgnn, ablation: vbhgnn_no_egt}
      figures: ["61.37", "61.54", "61.21", "60.76"]
      f1: ["63.47", "64.30", "62.87", "62.46"]
    EGT loss at 0.1:
      when: {model: vbhgnn, ablation: vbhgnn_low_egt}
      figures: ["62.10", "62.44", "61.32", "62.88"]
      f1: ["63.27", "60.23", "63.92", "61.30"]
    all losses:
      when: {model: vbhgnn, ablation: full}
      figures: ["73.50", "71.21", "70.64", "73.38"]
      f1: ["71.53", "71.85", "69.66", "69.08"]

vbhgnn_3_deap:
  source: VBH-GNN, Table 3
  columns:
    DEAP arousal: {dataset: deap, dataset.target: arousal}
    DEAP valence: {dataset: deap, dataset.target: valence}
  rows:
    EOG:
      when: {model: vbhgnn, model.modalities: "[eog]"}
      figures: ["55.08", "59.12"]
      f1: ["52.51", "62.23"]
    EMG:
      when: {model: vbhgnn, model.modalities: "[emg]"}
      figures: ["56.87", "52.61"]
      f1: ["60.74", "50.84"]
    all but EEG:
      when: {model: vbhgnn, model.modalities: "[eog,emg,gsr]"}
      figures: ["61.21", "60.42"]
      f1: ["62.73", "62.03"]
    EEG:
      when: {model: vbhgnn, model.modalities: "[eeg]"}
      figures: ["65.70", "64.88"]
      f1: ["65.06", "64.57"]
    all:
      when: {model: vbhgnn, model.modalities: "[eeg,eog,emg,gsr]"}
      figures: ["73.50", "71.21"]
      f1: ["71.53", "71.85"]

vbhgnn_3_dreamer:
  source: VBH-GNN, Table 3
  columns:
    DREAMER arousal: {dataset: dreamer, dataset.target: arousal}
    DREAMER valence: {dataset: dreamer, dataset.target: valence}
  rows:
    ECG:
      when: {model: vbhgnn, model.modalities: "[ecg]"}
      figures: ["56.35", "55.21"]
      f1: ["53.55", "59.06"]
    EEG:
      when: {model: vbhgnn, model.modalities: "[eeg]"}
      figures: ["65.51", "63.59"]
      f1: ["62.08", "63.31"]
    all:
      when: {model: vbhgnn, model.modalities: "[eeg,ecg]"}
      figures: ["70.64", "73.38"]
      f1: ["69.66", "69.08"]

faced:
  source: FACED across subjects (SVM from Chen et al. 2023; DGCNN and RGNN from GNN4EEG)
  columns:
    nine classes: {dataset: faced, dataset.target: emotion}
    binary: {dataset: faced, dataset.target: binary}
  rows:
    SVM:
      when: {model: svm}
      figures: [35.2 ± 1.0, 69.3 ± 1.5]
    DGCNN:
      when: {model: dgcnn}
      figures: ["26.7", "65.1"]
    RGNN:
      when: {model: rgnn}
      figures: ["31.3", "68.5"]
  differences:
    - The published figures are of all 123 subjects, and their ± need not be a deviation over subjects.
    - >-
      We smooth within each clip, and standardise each subject. The authors' code, going by a corrected copy, also
      normalises with a running mean, and smooths across clips that are sorted by emotion, which can carry the label along.
    - >-
      Our SVM has a fixed penalty, and trains on 10,000 evenly spaced samples. That code chooses the penalty on the tested
      fold.
    - >-
      GNN4EEG's figures are from nested cross-validation over widths and learning rates, with up to 100 epochs. We train
      one setting for up to 20, and a fifth of the training subjects choose the epoch.
    - The open copy has raw recordings, which we do not clean. The published figures are from the authors' processed data.
