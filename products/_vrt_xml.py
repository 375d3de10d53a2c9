"""The elements of a VRT's band."""

from __future__ import annotations

from ..rasters.grid import Window


def band_xml(data_type: str, body: str, subclass: str = "VRTSourcedRasterBand") -> str:
    return f'<VRTRasterBand dataType="{data_type}" band="1" subClass="{subclass}">{body}</VRTRasterBand>'


def source_xml(name: str, body: str = "", kind: str = "SimpleSource", number: int = 1) -> str:
    return f"<{kind}>{name}<SourceBand>{number}</SourceBand>{body}</{kind}>"


def rectangles_xml(source: Window, target: Window) -> str:
    return "".join(
        f'<{tag} xOff="{place.column}" yOff="{place.row}" xSize="{place.columns}" ySize="{place.rows}"/>'
        for tag, place in (("SrcRect", source), ("DstRect", target))
    )


def derived_xml(function: str, types: tuple[str, str], body: str) -> str:
    head = f"<PixelFunctionType>{function}</PixelFunctionType><SourceTransferType>{types[0]}</SourceTransferType>"
    if "<NoDataValue>" not in body:
        # Without one, GDAL 3.6 clears its caller's buffer as if the lines were packed, and so wipes parts of a mosaic.
        head += "<NoDataValue>nan</NoDataValue><HideNoDataValue>1</HideNoDataValue>"
    return band_xml(types[1], head + body, "VRTDerivedRasterBand")


def scaling_xml(scale: float, offset: float, nodata: float | None) -> str:
    skipped = "" if nodata is None else f"<NODATA>{float(nodata)!r}</NODATA>"
    if (scale, offset) == (1, 0):
        return skipped
    return f"{skipped}<ScaleOffset>{float(offset)!r}</ScaleOffset><ScaleRatio>{float(scale)!r}</ScaleRatio>"
