"""KML and KMZ. GDAL gets a copy that holds the placemarks and nothing that links elsewhere."""

from xml.etree import ElementTree
from xml.parsers import expat

import geopandas as gpd

from spatialel.core.errors import InputError, counted
from spatialel.core.notes import Notes
from spatialel.io import limits
from spatialel.io.cleaning.coordinates import with_shapes
from spatialel.io.decoding import decode
from spatialel.io.files import File, members_of
from spatialel.io.formats import gdal
from spatialel.io.formats.tables import table_of
from spatialel.io.options import Options, choose_layer

_SHAPES = ("Point", "LineString", "LinearRing", "Polygon", "MultiGeometry")
_INSIDE_SHAPES = (*_SHAPES, "outerBoundaryIs", "innerBoundaryIs", "coordinates")
_ALL = "all folders"


def read_kml(file: File, options: Options, notes: Notes) -> gpd.GeoDataFrame:
    """The placemarks of one folder, or of all, with every column as text."""
    root = _parsed(_document_in(file), options.encoding, notes)
    if links := len(root.findall(".//NetworkLink")):
        notes.warn(
            "links_not_followed",
            f"{file.name} has {counted(links, 'link')} to other files, whose places are not read.",
        )
    folders: dict[str, list[ElementTree.Element]] = {}
    for holder in root.iter():
        if inside := holder.findall("Placemark"):
            folders.setdefault((holder.findtext("name") or "unnamed").strip(), []).extend(inside)
    if not folders:
        raise InputError(" ".join([f"{file.name} holds no placemarks.", *notes.texts()]))
    names = [*folders, _ALL] if len(folders) > 1 else [*folders]
    chosen = choose_layer(names, options.layer, file.name)
    wanted = [chosen] if chosen in folders else folders
    marks = [(folder, mark) for folder in wanted for mark in folders[folder]]
    rows = [({"folder": f} if len(wanted) > 1 else {}) | _columns(mark) for f, mark in marks]
    table = table_of(rows, file.name)
    try:
        shapes = _shapes([mark for _, mark in marks], file.name)
    except RecursionError as error:
        raise InputError(f"{file.name} has shapes that are nested too deeply.") from error
    return with_shapes(table, shapes.reindex(table.index).array, 4326)


def _document_in(file: File) -> File:
    if file.read(2) != b"PK":
        return file
    inside = [member for member in members_of(file) if member.suffix == ".kml"]
    if not inside:
        raise InputError(f"{file.name} holds no KML document.")
    return min(inside, key=lambda member: len(member.path.parts))


def _parsed(file: File, encoding: str | None, notes: Notes) -> ElementTree.Element:
    text = decode(file.read(), file.name, encoding, notes).lstrip()
    limits.check_shape(text.count("<Placemark"), 1, file.name)

    def refuse_doctype(*_: object) -> None:
        raise expat.ExpatError("it has a DOCTYPE, whose entities could expand without end")

    # Namespaces are ignored, since some programs write prefixes that they never declare.
    builder, parser = ElementTree.TreeBuilder(), expat.ParserCreate()
    parser.StartElementHandler = lambda tag, given: builder.start(tag.rpartition(":")[2], given)
    parser.EndElementHandler = lambda tag: builder.end(tag.rpartition(":")[2])
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = builder.data, refuse_doctype
    try:
        parser.Parse(text, True)
        return builder.close()
    except expat.ExpatError as error:
        raise InputError(f"{file.name} is not valid KML: {error}. Export it again.") from error


def _columns(mark: ElementTree.Element) -> dict[str, str | None]:
    own = {tag: mark.findtext(tag) for tag in ("name", "description") if mark.find(tag) is not None}
    typed = {item.get("name", ""): item.text for item in mark.iter("SimpleData")}
    return (
        own | typed | {item.get("name", ""): item.findtext("value") for item in mark.iter("Data")}
    )


def _shapes(marks: list[ElementTree.Element], name: str) -> gpd.GeoSeries:
    """The shapes, indexed by the positions of the placemarks that have one."""
    document = ElementTree.Element("Document")
    for row, mark in enumerate(marks):
        if (shape := next((child for child in mark if child.tag in _SHAPES), None)) is not None:
            copy = ElementTree.SubElement(document, "Placemark")
            ElementTree.SubElement(copy, "name").text = str(row)
            copy.append(_bare(shape))
    if not len(document):
        raise InputError(f"No placemark of {name} has a point, a line or a polygon.")
    with gdal.private_folder() as folder:
        path = folder / "layer.kml"
        body = ElementTree.tostring(document, "unicode")
        path.write_text(
            f'<kml xmlns="http://www.opengis.net/kml/2.2">{gdal.PADDING}{body}</kml>', "utf-8"
        )
        found = gdal.read_layer(str(path), name)
    return found.geometry.set_axis(found["Name"].astype(int))


def _bare(element: ElementTree.Element) -> ElementTree.Element:
    copy = ElementTree.Element(element.tag)
    copy.text = element.text if element.tag == "coordinates" else None
    copy.extend(_bare(child) for child in element if child.tag in _INSIDE_SHAPES)
    return copy
