import java.io.File;
import java.io.FileInputStream;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.zip.GZIPInputStream;
import org.apache.log4j.Level;
import org.apache.log4j.Logger;
import org.semanticweb.elk.owlapi.ElkReasonerFactory;
import org.semanticweb.owlapi.apibinding.OWLManager;
import org.semanticweb.owlapi.formats.RDFXMLDocumentFormat;
import org.semanticweb.owlapi.io.StreamDocumentSource;
import org.semanticweb.owlapi.model.*;
import org.semanticweb.owlapi.reasoner.InferenceType;
import org.semanticweb.owlapi.reasoner.OWLReasoner;

/**
 * The peer of ontologies.py: ElkPeer ONTOLOGY.owl.gz EDGES [PROPERTY-IRI...] fails unless it finds
 * that many edges.
 *
 * <p>With no property, those are the direct is-a edges. With some, they are all entailed edges,
 * found in a single classification by giving each "R some Y" a name. Nothing is written out.
 */
public class ElkPeer {
    public static void main(String[] arguments) throws Exception {
        Logger.getRootLogger().setLevel(Level.OFF);
        OWLOntologyManager manager = OWLManager.createOWLOntologyManager();
        OWLDataFactory factory = manager.getOWLDataFactory();
        // An import must never be fetched, so each leads to a local file that does not exist.
        IRI nowhere = IRI.create(new File(arguments[0], "no-imports"));
        manager.getIRIMappers().add((OWLOntologyIRIMapper) imported -> nowhere);
        OWLOntology ontology = manager.loadOntologyFromOntologyDocument(new StreamDocumentSource(
            new GZIPInputStream(new FileInputStream(arguments[0]), 1 << 16),
            IRI.create("urn:ontology"), new RDFXMLDocumentFormat(), null));

        Set<OWLClass> classes = new HashSet<>(ontology.getClassesInSignature());
        classes.remove(factory.getOWLThing());
        Set<OWLClass> targets = new HashSet<>(classes);
        List<OWLOntologyChange> names = new ArrayList<>();
        for (int n = 2; n < arguments.length; n++) {
            OWLObjectProperty property = factory.getOWLObjectProperty(IRI.create(arguments[n]));
            for (OWLClass filler : classes) {
                OWLClass name = factory.getOWLClass(IRI.create("urn:edge:" + names.size()));
                targets.add(name);
                names.add(new AddAxiom(ontology, factory.getOWLSubClassOfAxiom(
                    factory.getOWLObjectSomeValuesFrom(property, filler), name)));
            }
        }
        manager.applyChanges(names);

        OWLReasoner reasoner = new ElkReasonerFactory().createReasoner(ontology);
        reasoner.precomputeInferences(InferenceType.CLASS_HIERARCHY);
        long edges = 0;
        for (OWLClass lower : classes) {
            for (OWLClass upper : reasoner.getSuperClasses(lower, names.isEmpty()).getFlattened()) {
                edges += targets.contains(upper) ? 1 : 0;
            }
        }
        reasoner.dispose();
        if (edges != Long.parseLong(arguments[1])) {
            throw new IllegalStateException("ELK finds " + edges + " edges, not " + arguments[1]);
        }
    }
}
