package tensorio

import (
	"errors"
	"slices"
	"strings"
)

// foreignFormat is one that people bring and that cannot be read.
type foreignFormat struct {
	// A file of the format has one of the magics at the offset. One of the extensions is a weaker sign.
	offset     int
	magics     []string
	extensions []string
	advice     string
}

// foreignFormats has the formats that may be inside a compressed file before the compressions.
var foreignFormats = [...]foreignFormat{
	{0, []string{"PAR1\x15"}, []string{".parquet"},
		"Parquet cannot be read; in Python, use pandas.read_parquet(FILE).to_csv('x.csv', index=False)"},
	{0, []string{"ARROW1\x00\x00"}, []string{".feather"},
		"Feather cannot be read; in Python, use pandas.read_feather(FILE).to_csv('x.csv', index=False)"},
	{0, nil, []string{".grib", ".grib1", ".grib2", ".grb", ".grb2"}, adviceForGRIB},
	{0, []string{"RDX2\n", "RDX3\n", "RDA2\n", "RDA3\n", "X\n\x00\x00\x00\x02", "X\n\x00\x00\x00\x03"},
		[]string{".rdata", ".rda", ".rds"},
		"R data cannot be read; in R, load the array x and use R.matlab::writeMat('x.mat', x = x), " +
			"or write.csv for a data frame"},
	{128, []string{"DICM\x02\x00", "DICM\x00\x00"}, []string{".dcm"},
		"DICOM cannot be read; use dcm2niix -o . FOLDER, which makes NIfTI of a folder of slices"},
	{0, []string{"\x0e\x03\x13\x01"}, nil, "HDF4 cannot be read; use h4toh5 FILE x.h5"},
	{0, []string{"SIMPLE  =                    T"}, nil,
		"FITS cannot be read; in Python, use numpy.save('x.npy', astropy.io.fits.getdata(FILE))"},
	{0, []string{"NRRD000"}, nil, "NRRD cannot be read; in Python, use numpy.save('x.npy', nrrd.read(FILE)[0])"},
	{0, nil, []string{".pkl", ".pickle"},
		"a pickle cannot be read; in Python, if you trust it, use numpy.save('x.npy', pandas.read_pickle(FILE))"},
	{0, []string{"# Created by Octave"}, nil, "Octave's text format cannot be read; use save -v7"},
	{0, []string{"\xd0\xcf\x11\xe0"}, nil, "this is a spreadsheet's own format; save the sheet as CSV"},
	{0, []string{"GIF87a", "GIF89a"}, nil, "GIF cannot be read; save the picture as PNG"},
	{8, []string{"WEBPVP8"}, nil, "WebP cannot be read; save the picture as PNG"},
	{0, []string{"\x00\x00\x00\x0cjP  "}, nil, "JPEG 2000 cannot be read; use gdal_translate FILE x.tif"},
	{0, nil, []string{".pbm", ".pam", ".pfm"}, "of the netpbm formats, only PGM and PPM can be read; save the picture as TIFF"},
	{257, []string{"ustar\x00", "ustar  \x00"}, nil, "this is a tar archive; unpack it first"},
	{0, []string{gzipMagic}, nil, "the file is compressed with gzip twice; unpack it first"},
	{0, []string{"\xfd7zXZ"}, nil, "the file is compressed with xz; unpack it first"},
	{0, []string{"\x28\xb5\x2f\xfd"}, nil, "the file is compressed with zstd; unpack it first"},
	{4, []string{"1AY&SY"}, nil, "the file is compressed with bzip2; unpack it first"},
}

const adviceForGRIB = "GRIB cannot be read; use grib_to_netcdf -o x.nc FILE, from ecCodes"

// foreign returns an error that names a file's format and says how to convert it, if it is known but cannot be read.
// Ext is the extension of a file whose content is of no format that can be.
func foreign(head []byte, ext string) error {
	start := string(head)
	const editionAt = 7
	if strings.HasPrefix(start, "GRIB") && len(head) > editionAt && (head[editionAt] == 1 || head[editionAt] == 2) {
		return errors.New(adviceForGRIB)
	}
	for _, f := range foreignFormats {
		isAtOffset := func(magic string) bool { return strings.HasPrefix(start[min(f.offset, len(start)):], magic) }
		if slices.ContainsFunc(f.magics, isAtOffset) || slices.Contains(f.extensions, ext) {
			return errors.New(f.advice)
		}
	}
	return nil
}
