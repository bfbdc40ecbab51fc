module github.com/jointmri/jointmri

go 1.26.0
