# Lobular against ductal breast cancer. The Snakefile beside this file makes data/.
data: data/tcga_breast.h5ad
gene_sets: data/hallmark.gmt
outcome: lobular
covariates: [age]
condition_on: [other_genes, covariates]
