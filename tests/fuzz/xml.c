/* The XML of OME, Prairie View and ThorImage, each beside the files that it speaks of. */
#include <sys/stat.h>

#include "fuzz.h"

void fuzz_prepare(void)
{
    static const char samples[4 * 5 * 2 * 24] = {1};
    mkdir("scan", 0777);
    fuzz_write_tiff("scan/a.tif", 6, NULL, NULL);
    fuzz_write_tiff("scan/b.tif", 1, NULL, NULL);
    fuzz_write("scan/Image_001_001.raw", samples, sizeof samples);
    mkdir("tiffs", 0777);
    for (int i = 0; i < 4; i++) {
        char name[64] = "";
        vx_append(name, sizeof name, "tiffs/ChanA_001_001_%d_%d.tif", 1 + i % 2, 1 + i / 2);
        fuzz_write_tiff(name, 1, "<OME><Plane DeltaT='#'/></OME>", NULL);
    }
    fuzz_seed_text(
        "<?xml version='1.0'?><!-- a --><o:OME UUID='u'><Image><Pixels DimensionOrder='XYZCT' "
        "SizeZ='2' SizeC='1' SizeT='4' PhysicalSizeX='2' PhysicalSizeXUnit='&#xB5;m' "
        "TimeIncrement='1'><Channel Name='g' SamplesPerPixel='1'/><TiffData FirstT='0'><UUID "
        "FileName='a.tif'>v</UUID></TiffData><TiffData IFD='0' FirstT='3' FirstZ='0' FirstC='0' "
        "PlaneCount='1'><UUID FileName='b.tif'/></TiffData><Plane TheT='1' TheC='0' DeltaT='5' "
        "DeltaTUnit='ms'/></Pixels></Image></o:OME>");
    fuzz_seed_text("<OME><BinaryOnly MetadataFile='a.tif'/></OME>");
    fuzz_seed_text(
        "<PVScan><PVStateShard><PVStateValue key='micronsPerPixel'><IndexedValue index='XAxis' "
        "value='1,5'/></PVStateValue></PVStateShard><Sequence type='TSeries ZSeries Element' "
        "bidirectionalZ='True'><Frame relativeTime='0' absoluteTime='2'><File channel='2' page='1' "
        "channelName='g' filename='a.tif'/><PVStateValue key='positionCurrent'><SubindexedValues "
        "index='ZAxis'><SubindexedValue subindex='1' value='7'/></SubindexedValues></PVStateValue>"
        "</Frame><Frame absoluteTime='3'><File channel='2' page='2' filename='a.tif'/></Frame>"
        "</Sequence><Sequence type='Timed'><Frame><File filename='b.tif'/><Key "
        "key='positionCurrent_XAxis' value='90'/></Frame></Sequence></PVScan>");
    fuzz_seed_text(
        "<ThorImageExperiment><CaptureMode mode='1'/><Wavelength name='ChanA'/><ChannelEnable "
        "Set='3'/><RawData onlyEnabledChannels='0'/><ZStage steps='2' enable='1' zStreamMode='1' "
        "zStreamFrames='2'/><Timelapse timepoints='2' intervalSec='1'/><LSM pixelX='5' pixelY='4' "
        "frameRate='30' averageMode='1' averageNum='2' NumberOfPlanes='1'/><Camera width='2' "
        "height='2'/><Modality primaryDetectorType='1'/><Streaming enable='1' frames='6' "
        "zFastEnable='1' flybackFrames='1'/></ThorImageExperiment>");
}

vx_status fuzz_one(const unsigned char *data, size_t size)
{
    const char *path = size % 4 == 0 ? "tiffs/Experiment.xml" : "scan/Experiment.xml";
    if (!memchr(data, '<', vx_min(size, 8)))
        return VOXCLUST_OK;
    fuzz_write(path, data, size);
    return fuzz_recording(&path, 1, &(vx_input_options){.channel = size % 3});
}
