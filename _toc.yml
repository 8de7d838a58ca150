format: jb-book
root: book/welcome
parts:
  - caption: Start here
    chapters:
      - file: book/using-this-book
      - file: book/teaching
      - file: book/projects
  - caption: "I Foundations"
    numbered: 2
    chapters:
      - file: book/foundations/probability
      - file: book/foundations/counts-and-sizes
      - file: book/foundations/classical-estimation
      - file: book/foundations/testing-a-fit
      - file: book/foundations/bayes-and-conjugacy
      - file: book/foundations/estimates-and-predictions
      - file: book/foundations/priors
  - caption: "II Computation"
    numbered: 2
    chapters:
      - file: book/computation/metropolis-hastings
      - file: book/computation/gibbs
      - file: book/computation/pymc
      - file: book/computation/convergence
      - file: book/computation/model-checking
  - caption: "III Models"
    numbered: 2
    chapters:
      - file: book/models/glm
      - file: book/models/credibility
      - file: book/models/forecasting
  - caption: "IV Risk"
    numbered: 2
    chapters:
      - file: book/risk/aggregate-loss
      - file: book/risk/reinsurance
      - file: book/risk/proportional
      - file: book/risk/dependence
      - file: book/risk/ruin
  - caption: "V Case studies"
    numbered: 2
    chapters:
      - file: book/case-studies/sixteen-claims
      - file: book/case-studies/italy
      - file: book/case-studies/secura
      - file: book/case-studies/swedish-frequency
      - file: book/case-studies/swedish-tariff
      - file: book/case-studies/coxian
      - file: book/case-studies/renewal-layers
  - caption: "VI Practice"
    numbered: 2
    chapters:
      - file: book/practice/chain-ladder
      - file: book/practice/reserves-that-hold
      - file: book/practice/your-own-claims
  - caption: Appendices
    chapters:
      - file: book/appendices/distributions
      - file: book/appendices/notation
      - file: book/appendices/exams
      - file: book/appendices/problems
      - file: book/appendices/reference
        sections:
          - file: book/appendices/reference/claim-counts
          - file: book/appendices/reference/claim-sizes
          - file: book/appendices/reference/every-distribution
          - file: book/appendices/reference/claims-data
          - file: book/appendices/reference/fitting
          - file: book/appendices/reference/forecasts
          - file: book/appendices/reference/conjugate-updates
          - file: book/appendices/reference/samplers
          - file: book/appendices/reference/diagnostics
          - file: book/appendices/reference/comparing
          - file: book/appendices/reference/criteria
          - file: book/appendices/reference/annual-loss
          - file: book/appendices/reference/cross-checks
          - file: book/appendices/reference/treaties
          - file: book/appendices/reference/exposure-rating
          - file: book/appendices/reference/capital
          - file: book/appendices/reference/surplus
          - file: book/appendices/reference/tariffs
          - file: book/appendices/reference/credibility-premiums
          - file: book/appendices/reference/reserves
          - file: book/appendices/reference/figures
      - file: book/appendices/data
      - file: book/appendices/scorecard
        sections:
          - file: book/appendices/scorecard/sixteen-claims
          - file: book/appendices/scorecard/italy
          - file: book/appendices/scorecard/secura
          - file: book/appendices/scorecard/sweden
          - file: book/appendices/scorecard/coxian
      - file: book/appendices/bibliography
      - file: book/appendices/subject-index
